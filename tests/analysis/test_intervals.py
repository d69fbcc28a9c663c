import numpy as np
import pytest

from burnlab.analysis.estimates import c_estimate, mean_estimate, ratio_estimate, standings


def coverage(estimates, truth):
    return np.mean([estimate.low <= truth <= estimate.high for estimate in estimates])


@pytest.mark.parametrize("scale", [1e-200, 1, 1e200])
def test_students_interval(scale):
    margin = 4.302653 / np.sqrt(3)  # the t table, at two degrees of freedom
    estimate = np.array(mean_estimate(scale * np.array([1, 2, 3]))) / scale
    assert estimate == pytest.approx([2, 2 - margin, 2 + margin])


def test_what_cannot_be_estimated():
    assert mean_estimate([3]) == (3, None, None)
    assert ratio_estimate([0, 0], [0, 0]) is None


def test_the_interval_of_a_share_covers_95_percent():
    # Two uniform bidders under VCG keep 1/3, of an optimal welfare of 2/3.
    values = np.sort(np.random.default_rng(0).random((2000, 2, 100)), axis=1)
    estimates = [ratio_estimate(high - low, high) for low, high in values]
    assert coverage(estimates, 0.5) == pytest.approx(0.95, abs=0.015)


@pytest.mark.parametrize(("items", "c", "bidders"), [(50, 1, 40), (8, 1.5, 200), (4, 3, 30)])
def test_the_interval_of_c_allows_for_its_upward_bias(items, c, bidders):
    shares = [c / items] + [(1 - c / items) / (items - 1)] * (items - 1)
    counts = np.random.default_rng(0).multinomial(bidders, shares, 1000)
    estimates = [c_estimate(row / bidders, bidders) for row in counts]
    assert coverage(estimates, c) >= 0.95
    assert coverage(estimates, items) < 0.05


def test_standings_take_rounding_for_no_lead():
    noise = np.array([5.0, -3, 8, 1])
    draws = {"behind": noise - 1, "best": noise, "close": noise + np.array([2, -3, 1, -1])}
    assert list(standings(draws).items()) == [("best", False), ("close", False), ("behind", True)]
    dust = {"some": np.full(4, 1e-17), "none": np.zeros(4)}
    assert standings(dust)["none"]
    assert not standings(dust, scale=1.0)["none"]
