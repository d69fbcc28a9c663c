import numpy as np
import pytest
import scipy

from burnlab.agents.deviations.box import maximise
from burnlab.agents.deviations.confirm import confirm_gain


@pytest.mark.parametrize("budget", [1, 4, 10, 57])
def test_the_box_is_searched_within_its_bounds_and_budget(budget):
    tried = []

    def payoff(point):
        tried.append(point.copy())
        return point.sum()

    best = maximise(payoff, np.full((3, 3), 0.5), budget, np.random.default_rng(0))
    assert len(tried) <= budget
    assert not tried[0].any()
    assert 0 <= np.min(tried) <= np.max(tried) <= 1
    assert best.sum() >= 0.98 * np.sum(tried, axis=1).max()


def test_evolution_finds_a_peak_far_from_the_starts_and_idle_axes_go_back():
    def payoff(point):
        return -abs(point[0] - 0.8) - abs(point[2] - 0.3)

    best = maximise(payoff, np.array([[0.1, 0.9, 0.9]]), 300, np.random.default_rng(1))
    assert best == pytest.approx([0.8, 0, 0.3], abs=0.05)
    assert best[1] == 0


@pytest.mark.parametrize(
    ("mean", "verdict"), [(5, (True, 10)), (2, (True, 20)), (1, (True, 40)), (0.8, (False, 10))]
)
def test_a_gain_is_confirmed_as_soon_as_students_test_allows(mean, verdict):
    def gain(k):
        return mean + (-1) ** k

    assert confirm_gain(gain, 0.0) == verdict
    freedom = verdict[1] - 1  # the standard error of these gains is 1 over its root
    assert (scipy.special.stdtr(freedom, -mean * freedom**0.5) < 1e-6) == verdict[0]


def test_noise_and_a_gain_below_the_least_are_not_confirmed():
    noise = np.random.default_rng(0).normal(size=(200, 40))
    assert not any(confirm_gain(row.__getitem__, 0.0)[0] for row in noise)
    assert confirm_gain(lambda _: 0.5, 0.5) == (False, 10)
    assert confirm_gain(lambda _: -0.5, 0.0) == (False, 4)
