"""The deviation experiment, against closed forms."""

import numpy as np
import pandas as pd
import pytest

from burnlab.analysis import utility_landscape
from burnlab.mechanisms import VCG, Copies, InputError, MultiUnit, UnitDemand

ONE_ITEM = [[10], [6], [3]]


def first_price_on_heads(bids, rng):
    won = (np.arange(len(bids)) == bids[:, 0].argmax()) * (rng.random() < 0.5)
    return won[:, None], won * bids[:, 0]


def second_price_on_heads(bids, rng):
    won, _ = first_price_on_heads(bids, rng)
    return won, won[:, 0] * np.sort(bids[:, 0])[-2]


def test_first_price_leaves_her_value_less_her_bid_above_the_rival():
    found = utility_landscape("first-price", ONE_ITEM, 0)
    (reports,) = found.axes
    clear = reports != 6
    assert found.utilities[clear] == pytest.approx(np.where(reports > 6, 10 - reports, 0)[clear])
    assert found.exact
    assert not found.errors.any()
    assert found.best_lie.gain == pytest.approx(4, rel=1e-3)
    assert found.best_lie.utility == found.utilities.max()
    assert found.best_elsewhere is None
    assert "Lying pays: reporting 6" in found.finding
    at = found.at(7)
    assert (at.allocation.tolist(), at.worth, at.burned, at.utility, at.gain) == ([1], 10, 7, 3, 3)
    (axes,) = found.figure().axes
    marks = {line.get_label(): line.get_xydata().tolist() for line in axes.lines}
    assert marks["truth"] == [[10, 0]]
    assert marks["best lie found"][0] == pytest.approx([6, 4], rel=1e-3)


def test_the_search_finds_a_lie_between_the_plotted_reports():
    values = [[10], [9.3217]]
    assert utility_landscape("first-price", values, 0, points=3, budget=0).best_lie is None
    lie = utility_landscape("first-price", values, 0, points=3).best_lie
    assert lie.gain == pytest.approx(10 - 9.3217, rel=1e-3)
    assert len(repr(lie.report.item())) <= 6


def test_the_others_bids_stand_and_her_own_row_of_them_is_not_her_value():
    found = utility_landscape("vcg", ONE_ITEM, 0, bids=[[1], [2], [3]])
    assert found.truth.utility == 7


def test_a_heat_map_has_the_first_item_across_and_calls_nothing_a_proof():
    values = pd.DataFrame([[10, 6], [8, 7], [5, 1]], ["ann", "bo", "cy"], ["desk", "lamp"])
    found = utility_landscape(VCG, values, "ann")
    # The desk costs her cy's 5. The lamp sends bo to the desk, which costs 7 + 5 - 8 = 4.
    across, up = np.meshgrid(*found.axes, indexing="ij")
    options = np.array([0 * up, across - 5, up - 4])
    clear = np.diff(np.sort(options, axis=0), axis=0)[-1] > 0
    assert (found.utilities == np.array([0, 5, 2])[options.argmax(axis=0)])[clear].all()
    assert found.best_lie is found.best_elsewhere is None
    assert "no proof" in found.finding
    assert list(found.table())[:2] == ["report for desk", "report for lamp"]
    axes = found.figure().axes[0]
    assert axes.get_xlabel() == "her report for desk"
    assert (axes.collections[0].get_array() == found.utilities.T).all()


def test_a_lie_off_the_plot_is_told_but_not_marked():
    found = utility_landscape("first-price", [[10, 0], [6, 0], [0, 5]], 0, items=1)
    assert found.best_lie is None
    assert found.best_elsewhere.gain == pytest.approx(4, rel=1e-3)
    assert "off the plot" in found.finding


def test_rising_marginal_values_are_masked_and_refused():
    found = utility_landscape(Copies(MultiUnit(3)), [[9, 5, 2], [7, 6, 1]], 1, points=9)
    first, second = np.meshgrid(*found.axes, indexing="ij")
    assert (np.isnan(found.utilities) == ((second > first) | (second < 1))).all()
    assert len(found.table()) == np.isfinite(found.utilities).sum()
    assert np.nanmax(found.utilities) == pytest.approx(found.truth.utility)
    with pytest.raises(InputError, match="bidder 1's marginal value rises"):
        found.at([1, 2])


def test_sampled_figures_show_their_error_and_only_a_real_lie_is_confirmed():
    small = {"points": 6, "draws": 100, "budget": 100}
    found = utility_landscape(first_price_on_heads, ONE_ITEM, 0, **small)
    low, high = found.best_lie.interval
    assert 0 < low < (10 - found.best_lie.report[0]) / 2 < high
    assert 0.09 < found.at(8).error < 0.25  # a coin toss for 2, and an allowance for the unseen
    assert "95% interval" in found.finding
    honest = utility_landscape(second_price_on_heads, ONE_ITEM, 0, **small)
    assert honest.best_lie is honest.best_elsewhere is None
    assert abs(honest.truth.utility - 2) < 3 * honest.truth.error < 1.2


def test_luck_on_the_plot_is_no_lie():
    def noise(bids, rng):
        won = np.random.default_rng([rng.integers(2**32), int(bids[0, 0] * 1e6)]).random() < 0.5
        return [[won], [0], [0]], [0, 0, 0]

    found = utility_landscape(noise, ONE_ITEM, 0, points=60, draws=20, budget=0, seed=2)
    assert found.utilities.max() > found.truth.utility
    assert found.best_lie is None


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"bidder": 2}, "bidder must be a whole number from 0 to 1"),
        ({"items": [0, 0]}, "two different"),
        ({"items": [0, 1, 2]}, "two different"),
        ({"items": "sofa"}, "unknown item"),
        ({"span": (3, 1)}, "high end of span"),
        ({"points": 10**6}, "points"),
        ({"bids": [[1, 2, 3]]}, "shape"),
        ({"mechanism": "vgc"}, "Did you mean 'vcg'"),
    ],
)
def test_bad_input(options, message):
    given = {"mechanism": VCG(UnitDemand(3)), "values": np.ones((2, 3)), "bidder": 0}
    with pytest.raises(InputError, match=message):
        utility_landscape(**given | options)
