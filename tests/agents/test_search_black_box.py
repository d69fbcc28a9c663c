"""The search on mechanisms with planted flaws, misleading shortcuts and noise."""

import numpy as np
import pytest

from burnlab.agents import best_response
from burnlab.mechanisms import VCG, Expectation, FirstPrice, InconsistencyError, Outcome, UnitDemand

VALUES = np.array([[1.0, 0.8, 0.6], [0.9, 0.5, 0.1], [0.2, 0.7, 0.4]])


def search(mechanism, seed=0, **options):
    return best_response(mechanism, VALUES, 0, np.random.default_rng(seed), **options)


def rewarding(bonus):
    """A mechanism that gives nothing, and charges bidder 0 one less `bonus` of her report."""

    class Planted(VCG):
        def average(self, bids, values, seed):
            payments = np.array([1 - bonus(bids[0]), 0, 0], float)
            return Expectation.known(np.zeros((3, 3)), np.zeros(3), payments)

    return Planted(UnitDemand(3))


def noisy(kind, deviation):
    """An estimate of `kind` whose error differs for every report and seed."""

    class Noisy(kind):
        def average(self, bids, values, seed):
            mean = kind(self.market).average(bids, values, seed)
            rng = np.random.default_rng([seed, *bids[0].view(np.uint64)])
            payments = mean.payments + deviation * 5 * rng.standard_normal((25, 3))
            return Expectation.sampled(mean.allocation, np.tile(mean.values, (25, 1)), payments)

    return Noisy(UnitDemand(3))


FLAWS = {
    "zero": lambda bid: not bid.any(),
    "very-large": lambda bid: bid.min() > 1e5,
    "single-item": lambda bid: bid.tolist() == [0, 0, 0.6],
    "swap": lambda bid: sorted(bid) == [0.6, 0.8, 1] and bid[0] != 1,
    "rival": lambda bid: bid.tolist() == VALUES[1].tolist(),
    "scaled": lambda bid: bid.tolist() == (VALUES[0] / 2).tolist(),
}


@pytest.mark.parametrize("name", FLAWS)
def test_a_flaw_at_one_natural_report_is_found(name):
    found = search(rewarding(FLAWS[name]))
    assert found.gain == 1
    assert FLAWS[name](found.report)


@pytest.mark.parametrize("seed", range(5))
def test_a_flaw_in_a_far_region_is_found(seed):
    # No scaling, swap, single item or rival's bid lies here, and no allocation ever changes.
    def inside(bid):
        return 0.05 < bid[0] < 0.75 and 1.05 < bid[1] < 1.9 and 0.85 < bid[2] < 1.9

    found = search(rewarding(inside), seed)
    assert found.gain == 1
    assert inside(found.report)


@pytest.mark.parametrize("seed", range(5))
def test_a_smooth_hill_is_climbed(seed):
    peak = np.array([0.3, 1.5, 1.3])
    found = search(rewarding(lambda bid: max(0, 1 - ((bid - peak) ** 2).sum())), seed)
    assert 0.95 < found.gain <= 1


def test_a_gain_that_only_the_shortcut_shows_stops_the_search():
    class Misleading(VCG):
        def resume(self, bids, bidder, values, seed):
            trial = super().resume(bids, bidder, values, seed)

            def flattering(reports):
                outcome = trial(reports)
                return Outcome(outcome.allocation, outcome.values + reports[:, 2], outcome.payments)

            return flattering

    with pytest.raises(InconsistencyError, match="disagrees with its plain path"):
        search(Misleading(UnitDemand(3)))


@pytest.mark.parametrize("deviation", [1e-6, 0.01, 1])
def test_noise_is_not_taken_for_a_lie(deviation):
    gains = [search(noisy(VCG, deviation), seed, budget=80).gain for seed in range(10)]
    assert gains == [0] * 10


def test_a_real_lie_shows_through_noise_and_its_gain_is_not_flattered():
    found = search(noisy(FirstPrice, 0.01), budget=300)
    lying = np.vstack([found.report, VALUES[1:]])
    real = FirstPrice(UnitDemand(3)).expect(lying, VALUES).utilities[0]
    assert real > 0.55  # her VCG utility is 2.2 - 1.6
    assert found.gain == pytest.approx(real, abs=4 * 0.01 * np.sqrt(2 / 10))
    assert found.evaluations <= 300
