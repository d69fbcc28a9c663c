"""The how-tos' mechanisms are what they claim to be, by brute force, and the audit agrees."""

import sys
from inspect import signature
from itertools import permutations, product
from pathlib import Path

import numpy as np
import pytest

sys.path.insert(0, str(Path(__file__).parents[2] / "benchmarks"))
import audit_zoo
from zoo import DEPLOYED

#: A ranking of three schools, of two or of one; no wish at all; and a tie.
WISHES = sorted({*permutations((1, 2, 3)), *permutations((0, 1, 2)), *permutations((0, 0, 1))})
WISHES += [(0, 0, 0), (1, 1, 1)]
#: For each how-to, the bidders and the rows that each of them may have or report.
GRIDS = {
    "ad-slots": (4, [0, 1, 5, 9, 10]),
    "double-auction": (6, [0, 1, 2, 3]),
    "procurement": (4, [0, 1, 2, 99, 100]),
    "school-choice": (3, WISHES),
    "fee-market": (4, [0, 10, 10.5, 11, 12, 50]),
    "pipe": (3, [0, 0.01, 0.29, 0.3, 100]),
}
each = pytest.mark.parametrize("specimen", DEPLOYED, ids=lambda specimen: specimen.name)


def outcomes(specimen, profiles):
    """What each bidder gets, as negative if she sells, and pays. No code of burnlab's reads it."""
    sellers, items = specimen.terms.get("sellers", 0), specimen.items
    facts = {"sellers": sellers, "supply": [specimen.supply or 1] * items}
    options = {name: facts[name] for name in list(signature(specimen.function).parameters)[1:]}
    got, paid = np.zeros(profiles.shape), np.zeros(profiles.shape[:2])
    for k, bids in enumerate(profiles):
        goods, money = specimen.function(bids, **options)
        for bidder, entry in goods.items():
            item, amount = (0, entry) if items == 1 else (entry, 1)
            got[k, bidder, item] = -amount if bidder >= len(bids) - sellers else amount
        for bidder, payment in money.items():
            paid[k, bidder] = payment
    return got, paid


@each
def test_every_lie_on_a_grid(specimen):
    n, rows = GRIDS[specimen.name.rpartition("-")[0]]
    rows = np.array(rows, float).reshape(len(rows), -1)
    got, paid = outcomes(specimen, np.array(list(product(rows, repeat=n))))
    gain, shape = 0.0, (len(rows),) * n
    for bidder in range(n):
        hers = np.moveaxis(got[:, bidder].reshape(*shape, -1), bidder, -2)
        pays = np.moveaxis(paid[:, bidder].reshape(shape), bidder, -1)
        utilities = hers @ rows.T - pays[..., None]  # by the rivals' rows, her report and her type
        honest = np.diagonal(utilities, axis1=-2, axis2=-1)
        gain = max(gain, (utilities.max(axis=-2) - honest).max())
        assert honest.min() > -1e-12
    assert (gain < 1e-12) == specimen.truthful


@pytest.mark.parametrize("specimen", DEPLOYED[1::2], ids=lambda specimen: specimen.name)
def test_a_lie_gains_what_was_worked_by_hand(specimen):
    lie = specimen.witness
    profiles = np.array([lie.values, lie.values], float)
    profiles[1, lie.bidder] = lie.report
    got, paid = (part[:, lie.bidder] for part in outcomes(specimen, profiles))
    honest, lying = got @ lie.values[lie.bidder] - paid
    assert lying - honest == pytest.approx(lie.gain)


@each
def test_the_audit_gives_the_right_verdict(specimen):
    result = audit_zoo.audit_specimen(specimen, budget=400, seed=1)
    assert [found.kind for found in result.violations] == ([] if specimen.truthful else ["lie"])
