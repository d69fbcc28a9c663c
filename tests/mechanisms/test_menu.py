"""The menu for a finite crowd: its draws, its mean, and its truthfulness."""

from itertools import permutations, product
from types import SimpleNamespace

import numpy as np
import pytest

from burnlab.analysis import audit
from burnlab.mechanisms import InputError, Menu, UnitDemand

TWO = UnitDemand(1, supply=2)
MENUS = [Menu(TWO, [[0, 3]]), Menu(TWO, [[1, 2], [3, np.inf]], reserve=1), Menu(TWO, reserve=2)]


def sale(menu, bids, tickets):
    return menu._sale(
        np.array(bids, float), SimpleNamespace(permutation=lambda _: np.array(tickets))
    )


@pytest.mark.parametrize("menu", MENUS)
def test_the_expectation_is_the_mean_over_all_tickets(menu):
    for bids in np.random.default_rng(0).choice([0, 1, 1.5, 2, 3, 4, 5], (25, 4)):
        won, waits = np.mean([sale(menu, bids, each) for each in permutations(range(4))], axis=0)
        mean = menu.expect(bids[:, None])
        assert (mean.allocation[:, 0], mean.payments) == (pytest.approx(won), pytest.approx(waits))
        hers = menu.against(bids[:, None], 0)(bids[:1, None])
        assert (hers.allocation[0, 0], hers.payments[0]) == pytest.approx((won[0], waits[0]))


@pytest.mark.parametrize("menu", MENUS)
def test_whatever_the_tickets_the_truth_is_best_and_the_units_suffice(menu):
    grid = np.array([0, 1, 2, 2.5, 3, 5])
    for rivals, tickets in product(
        product(grid[::2] + 0.5, grid, [3, 4]), [(0, 1, 2, 3), (2, 3, 0, 1)]
    ):
        won, waits = np.array([sale(menu, [bid, *rivals], tickets) for bid in grid]).swapaxes(0, 1)
        assert (won.sum(axis=1) <= 2).all()
        utilities = grid[:, None] * won[:, 0] - waits[:, 0]
        assert (utilities.diagonal() == utilities.max(axis=1)).all()
        assert (utilities.diagonal() >= 0).all()


def test_when_too_many_want_a_sure_unit_its_wait_rises():
    outcome = MENUS[0].expect([[9], [8], [7], [1]])
    assert (outcome.allocation[:, 0].tolist(), outcome.payments.tolist()) == (
        [1, 1, 0, 0],
        [7, 7, 0, 0],
    )


def fixed_terms(bids, supply):
    """A sure unit at 3 hours, rationed if too many ask, and a free draw for what is left."""
    fast, slow = bids[:, 0] > 3, (bids[:, 0] > 0) & (bids[:, 0] <= 3)
    chances = fast * min(1, supply[0] / max(fast.sum(), 1))
    chances = chances + slow * min(1, (supply[0] - chances.sum()) / max(slow.sum(), 1))
    return chances[:, None], 3.0 * fast * chances


def test_the_audit_passes_the_menu_and_fails_fixed_terms():
    assert audit(MENUS[1], scale=6, budget=4000).verdict == "none-found"
    assert audit(fixed_terms, market=TWO, scale=6, budget=4000).verdict == "violation"


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"bands": [[1, 2, 3]]}, "pairs"),
        ({"bands": [[0, 2], [1, 3]]}, "do not overlap"),
        ({"bands": [[0, 2]], "reserve": 1}, "below the reserve"),
    ],
)
def test_bad_terms_are_refused(keys, message):
    with pytest.raises(InputError, match=message):
        Menu(TWO, **keys)
