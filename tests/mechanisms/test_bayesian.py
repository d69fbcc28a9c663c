import itertools
import math

import numpy as np
import pytest
from scipy import stats
from scipy.optimize import linprog

from burnlab.agents.distributions import Discrete, Exponential, Lognormal, Pareto, SciPy, Uniform
from burnlab.mechanisms import VCG, BayesianOptimal, InputError, Ironing, MultiUnit, UnitDemand


def all_profiles(points, chances, n):
    types = np.array(list(itertools.product(range(len(points)), repeat=n)))
    return types, np.array(points, float)[types], np.array(chances)[types].prod(axis=1)


def mean_surplus(points, chances, n, k):
    _, values, odds = all_profiles(points, chances, n)
    mechanism = BayesianOptimal(UnitDemand(1, k), Discrete(points, chances))
    return odds @ mechanism.expect(values[..., None]).surplus


def best_by_lp(points, chances, n, k):
    """The most surplus of any mechanism that is truthful on the atoms and never pays out."""
    types, values, odds = all_profiles(points, chances, n)
    cells, place = types.size, {tuple(row): p for p, row in enumerate(types)}
    rows, limits = [], []
    for p, row in enumerate(types):
        rows.append(np.bincount(range(p * n, p * n + n), minlength=2 * cells))
        limits.append(k)
        for i, lie in itertools.product(range(n), [None, *range(len(points))]):
            gain = np.zeros(2 * cells)
            gain[[p * n + i, cells + p * n + i]] -= values[p, i], -1
            if lie is not None:
                q = place[(*row[:i], lie, *row[i + 1 :])]
                gain[[q * n + i, cells + q * n + i]] += values[p, i], -1
            rows.append(gain)
            limits.append(0)
    costs = np.concatenate([-(odds[:, None] * values).ravel(), odds.repeat(n)])
    return -linprog(costs, rows, limits, bounds=[(0, 1)] * cells + [(0, None)] * cells).fun


@pytest.mark.parametrize(("n", "known"), [(2, 2.61), (3, 3.249)])
def test_the_known_optima(n, known):
    assert mean_surplus([1, 10], [0.9, 0.1], n, 1) == pytest.approx(known)


@pytest.mark.parametrize("seed", range(12))
def test_it_matches_the_lp_on_discrete_priors(seed):
    rng = np.random.default_rng(seed)
    points = np.sort(rng.lognormal(0, 2, 3 + seed % 2)) * ([seed % 3 > 0, 1, 1, 1][: 3 + seed % 2])
    case = points.tolist(), rng.dirichlet(np.arange(len(points), 0, -1)).tolist(), 3, 1 + seed // 8
    assert mean_surplus(*case) == pytest.approx(best_by_lp(*case), rel=1e-7)


@pytest.mark.parametrize(
    "prior", [Uniform(), Uniform(3e-9, 5e-9), Exponential(), Exponential(1e12)]
)
def test_a_rising_or_constant_hazard_rate_gives_a_free_lottery(prior):
    """So k units keep k times the mean: k/2 for uniform values, and k for exponential ones."""
    values = prior.sample((20, 7, 1), np.random.default_rng(0))
    outcome = BayesianOptimal(UnitDemand(1, 3), prior).expect(values)
    assert outcome.surplus == pytest.approx(3 * values.mean(axis=(1, 2)))
    assert not outcome.payments.any()


def test_a_falling_hazard_rate_from_zero_gives_vcg():
    prior, market = Pareto(3, shift=-1), UnitDemand(1, 2)
    values = prior.sample((50, 5, 1), np.random.default_rng(0))
    ours = BayesianOptimal(market, prior).expect(values)
    assert ours.utilities == pytest.approx(VCG(market).expect(values).utilities)


def test_the_jump_of_a_support_above_zero_is_ironed():
    # The pool ends where (1 - F) / f = v / 3 equals its mean so far, which counts the jump of 1.
    ((low, high),) = Ironing.of(Pareto(3)).pools
    assert low == 0
    assert high / 3 == pytest.approx((1.5 - high**-2 / 2) / (1 - high**-3), rel=5e-3)


def test_observations_and_scipy_atoms_are_discrete_priors():
    assert Ironing.of([1] * 9 + [10]) == Ironing.of(Discrete([1, 10], [0.9, 0.1]))
    assert Ironing.of([1] * 9 + [10]).pools == ((0, 1), (1, math.inf))
    law = stats.zipfian(2.5, 30)
    listed = Discrete(list(range(1, 31)), law.pmf(range(1, 31)).tolist())
    assert Ironing.of(SciPy(law)) == Ironing.of(listed)


@pytest.mark.parametrize("units", [0, 1, 2, 4, 9])
@pytest.mark.parametrize("prior", [Discrete([1, 3, 40], [0.8, 0.15, 0.05]), Lognormal(1.0)])
def test_no_lie_pays_on_or_off_the_atoms(prior, units):
    mechanism, rng = BayesianOptimal(UnitDemand(1, units), prior), np.random.default_rng(1)
    grid = np.array([0, 0.2, 1, 1.001, 2, 3, 3.5, 20, 40, 90.0])
    for _ in range(30):
        values = rng.choice(grid, (5, 1))
        lies = np.repeat(values[None], len(grid), axis=0)
        lies[:, 0, 0] = grid
        whole = mechanism.expect(lies, np.broadcast_to(values, lies.shape))
        assert whole.allocation.sum(axis=1).max() <= units + 1e-12
        assert mechanism.against(values, 0)(grid[:, None]).utilities == pytest.approx(
            whole.utilities[:, 0]
        )
        assert max(0, *whole.utilities[:, 0]) <= mechanism.expect(values).utilities[0] + 1e-12


def test_draws_average_to_the_expectation():
    mechanism = BayesianOptimal(MultiUnit(2), Ironing(((0, 2), (2, 5))))
    bids, rng = [[9, 1], [3, 0], [4, 4], [1, 1], [5, 0]], np.random.default_rng(0)
    draws = [mechanism.draw(bids, rng) for _ in range(1500)]
    assert {draw.allocation.sum() for draw in draws} == {2}
    # The first would win half the time at 2 in the pool, and pays 5 for the other half.
    assert mechanism.expect(bids).payments == pytest.approx([3.5, 2 / 3, 2 / 3, 0, 2 / 3])
    paid = np.mean([draw.payments for draw in draws], axis=0)
    assert paid == pytest.approx([3.5, 2 / 3, 2 / 3, 0, 2 / 3], abs=0.08)


@pytest.mark.parametrize("prior", ["uniform", [], [1, -1], [math.nan], [10**400], None])
def test_a_bad_prior_is_refused(prior):
    with pytest.raises(InputError, match="prior must be"):
        BayesianOptimal(UnitDemand(1), prior)
