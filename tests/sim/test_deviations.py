"""Sybils, coalitions and risk-averse bidders in the model, and what they cost the others."""

import pytest

from burnlab.agents import Coalition, Group, Resampled, RiskAverse, Sybil
from burnlab.mechanisms import VCG, Copies, Lottery, TwoBidderG, UnitDemand
from burnlab.sim import BurnModel

ONE = UnitDemand(1)


def played(mechanism, *bidders):
    groups = [Group(1, Resampled([row]), strategy) for row, strategy in bidders]
    return BurnModel(mechanism, groups).play(1).round


def test_a_sybil_gains_under_copies():
    now = played(Copies(ONE, r=2), ([4], "truthful"), ([1], Sybil(budget=300)))
    assert now.expected.utilities[1] == pytest.approx(1 / 3, rel=1e-3)
    assert now.gains[1] == pytest.approx(1 / 12, rel=1e-2)


def test_a_sybil_takes_her_gain_from_the_others():
    now = played(Lottery(ONE), ([6], "truthful"), ([3], Sybil(budget=100)))
    assert now.expected.utilities == pytest.approx([6 / 3, 3 * 2 / 3])


def test_a_sybil_keeps_only_one_of_two_units():
    market = UnitDemand(1, 2)
    rivals = [([1], "truthful")] * 2
    now = played(Lottery(market), ([1], Sybil(budget=2000)), *rivals)
    # Of the six pairs among four identities, five hold one of hers.
    assert now.expected.utilities == pytest.approx([5 / 6, 1 / 2, 1 / 2], abs=0.11)


def test_a_coalition_stops_the_burning():
    pair = Coalition(budget=300)
    now = played(VCG(ONE), ([4], pair), ([3], pair), ([1], "truthful"))
    assert now.expected.burned == pytest.approx(1)
    assert now.gains[:2] == pytest.approx([1, 1])


def test_a_risk_averse_bidder_overbids_at_her_rivals_cost():
    now = played(TwoBidderG(ONE), ([2.9], RiskAverse(budget=1500)), ([1], "truthful"))
    assert now.reports[0, 0] > 3
    assert now.expected.allocation[:, 0] == pytest.approx([0.8, 0.2])
    assert now.expected.utilities[1] == pytest.approx(0.2)  # honestly, (1 - 2.9 / 5) / 2 = 0.21
