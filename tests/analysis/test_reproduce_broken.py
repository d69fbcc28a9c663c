"""Breaking a mechanism makes its claims fail, and only those."""

from dataclasses import dataclass

import numpy as np
import pytest

from burnlab.analysis.reproduce import Effort, Subjects, reproduce_paper
from burnlab.analysis.reproduce.check import largest_violation
from burnlab.analysis.reproduce.lower_bounds import _two_bidders
from burnlab.mechanisms import (
    VCG,
    Copies,
    InputError,
    RestrictedCapacity,
    Rounding,
    TwoBidder,
    TwoBidderG,
)
from burnlab.mechanisms.markets import Solution

SMALL = Effort(profiles=1, budget=50, population=24, generations=1, draws=100, bidders=8, cells=20)


def each(claim):
    return {f"{claim}/{kind}" for kind in ("unit-demand", "multi-unit", "matroid")}


FLOORS = {"theorem-7", "theorem-8", "matroid-bound", "theorem-9"}
#: The claims about each subject.
CLAIMS = {
    "copies": ["claim-1", "lemma-3", *FLOORS],
    "restricted_capacity": ["theorem-11", "theorem-15"],
    "two_bidder": ["mechanism-3", "theorem-16"],
    "two_bidder_g": ["theorem-18"],
    "vcg": ["claim-6", "claim-14"],
}


class Discounted(Copies):
    fast_paths = Copies.fast_paths

    def _charge(self, bids, solution):
        return solution.payments / 2


class UnscaledPayment(Copies):
    """Charges each bidder's expected share of the price, whether or not she is drawn."""

    fast_paths = Copies.fast_paths

    def run(self, bids, rng):
        copies = 2 ** int(rng.integers(self.top_level(len(bids)) + 1))
        virtual, prices = self._charged(bids, self.market.vcg(bids[None], np.array([copies])))
        scheme = self._scheme
        return scheme.draw(virtual, copies, rng), prices * scheme.chance(copies, len(bids))


class OnlyInExpectation(RestrictedCapacity):
    """The right expected payments, charged at every level."""

    fast_paths = RestrictedCapacity.fast_paths

    def run(self, bids, rng):
        return super().run(bids, rng)[0], self.average(bids, bids, 0).payments


class Uncharged(TwoBidder):
    def _vcg_among(self, bids, present):
        holdings, payments = super()._vcg_among(bids, present)
        return Solution(holdings, 0 * payments)


class FreeToss(TwoBidderG):
    fast_paths = TwoBidderG.fast_paths

    def _sale(self, bids, rng):
        won, payments = super()._sale(bids, rng)
        return won, payments * (self._terms(bids)[0] != 0.5)

    def _terms(self, bids):
        chances, payments = super()._terms(bids)
        return chances, payments * (chances != 0.5)


def pay_your_bid(market, bids, copies):
    held = market.vcg(bids, copies).holdings
    return Solution(held, market.value(bids, held))


BREAKS = {
    "half price": ("copies", Discounted, each("claim-1/truthful")),
    "losers pay": ("copies", UnscaledPayment, each("claim-1/rational")),
    "no copies": ("copies", lambda market, **_: VCG(market), each("lemma-3") | FLOORS),
    "no caps": ("restricted_capacity", VCG, {"theorem-15"}),
    "mean payments": (
        "restricted_capacity",
        OnlyInExpectation,
        {"theorem-11/truthful", "theorem-11/rational"},
    ),
    "only vcg": ("two_bidder", VCG, {"theorem-16"}),
    "free vcg": ("two_bidder", Uncharged, {"mechanism-3/truthful", "theorem-16"}),
    "free toss": ("two_bidder_g", FreeToss, {"theorem-18/truthful", "theorem-18/ratio"}),
    "first price": ("vcg", pay_your_bid, each("claim-6") | {"claim-14"}),
}


@pytest.mark.parametrize(("subject", "broken", "failed"), BREAKS.values(), ids=BREAKS)
def test_a_broken_mechanism_fails_just_the_claims_that_it_breaks(subject, broken, failed):
    subjects = Subjects(**{subject: broken})
    result = reproduce_paper(size=SMALL, only=CLAIMS[subject], subjects=subjects)
    assert set(result.failed) == failed
    assert all(result[name].slack < 0 and result[name].instance for name in failed)


@dataclass
class Altered(Rounding):
    scheme: Rounding
    rule: object

    def chance(self, copies, bidders):
        return self.scheme.chance(copies, bidders)

    def draw(self, holdings, copies, rng):
        return self.rule(self.scheme, holdings, copies, rng)


def among_holders(scheme, held, copies, rng):
    won = np.full(len(held), -1)
    for item in set(held.tolist()) - {-1}:
        holders = np.flatnonzero(held == item)
        won[holders[rng.integers(len(holders))]] = item
    return won


def too_few_tickets(scheme, held, copies, rng):
    return scheme.draw(held, max(1, copies // 2), rng)


def own_coins(scheme, held, copies, rng):
    """The right chance for each holder, but two can win the same item."""
    return held & (rng.random(held.shape) < 1 / copies)


@pytest.mark.parametrize(
    ("kind", "rule", "fault"),
    [
        ("unit-demand", among_holders, "keeps"),
        ("multi-unit", too_few_tickets, "keeps"),
        ("matroid", own_coins, "is given out"),
    ],
)
def test_a_broken_rounding_fails_its_claim(kind, rule, fault):
    subjects = Subjects(rounding=lambda market: Altered(market.rounding(tight=False), rule))
    size = Effort(**vars(SMALL) | {"draws": 300 if kind == "multi-unit" else 100})
    result = reproduce_paper(size=size, only=f"rounding/{kind}", subjects=subjects)
    assert result.failed == [f"rounding/{kind}"]
    assert fault in result.claims[0].instance["fault"]


def test_lemma_10_fails_for_bidders_who_all_want_the_same_item(monkeypatch):
    def herd(prior, n, m, c, setup):
        return np.eye(m)[setup.rng.integers(m, size=(setup.effort.draws, 1))].repeat(n, axis=1)

    monkeypatch.setattr("burnlab.analysis.reproduce.bayesian._sample", herd)
    assert reproduce_paper(size=SMALL, only="lemma-10").failed == ["lemma-10"]


def test_a_lower_bound_fails_for_a_weaker_benchmark():
    found = _two_bidders(5 / 4, lambda pairs: pairs.mean(axis=1), SMALL.cells)
    assert not found.holds
    assert found.measured == pytest.approx(1)


def test_a_sampled_expectation_is_not_passed_off_as_exact():
    class Sampled(TwoBidderG):
        def run(self, bids, rng):
            return super().run(bids, rng)

    with pytest.raises(InputError, match="no exact expectation"):
        reproduce_paper(
            size=SMALL, only="theorem-18/ratio", subjects=Subjects(two_bidder_g=Sampled)
        )


def test_a_figure_that_is_no_number_fails_its_claim():
    def vcg(market, bids, copies):
        held, paid = market.vcg(bids, copies)
        return Solution(held, paid * np.nan if market.items == 4 else paid)

    result = reproduce_paper(size=SMALL, only="claim-6/unit-demand", subjects=Subjects(vcg=vcg))
    assert not result.holds
    assert not largest_violation([(0.0, {}), (np.nan, {})], "").holds
