"""Distributions of one value, against closed forms and scipy.stats."""

import math

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

from burnlab.agents import IID, Discrete, Exponential, Lognormal, Pareto, Uniform
from burnlab.mechanisms import InputError

LEVELS = np.array([0, 0.01, 0.3, 0.5, 0.9, 0.999])


def distribution(given):
    return IID(given).distribution


def assert_mean(given, mean):
    drawn = distribution(given).sample((200, 200), np.random.default_rng(0))
    assert (drawn.shape, drawn.dtype) == ((200, 200), np.float64)
    assert abs(drawn.mean() - mean) < 4 * drawn.std() / 200
    assert_array_equal(drawn, distribution(given).sample((200, 200), np.random.default_rng(0)))


def new_style(name):
    if not hasattr(stats, name):
        pytest.skip(f"this SciPy has no stats.{name}")
    return getattr(stats, name)


@pytest.mark.parametrize(
    ("given", "mean"),
    [
        ("uniform", 0.5),
        ("exponential", 1),
        ("lognormal", math.exp(0.5)),
        ("pareto", 2.5 / 1.5),
        (Uniform(2, 5), 3.5),
        (Exponential(3), 3),
        (Lognormal(sigma=0.5, mu=1), math.exp(1.125)),
        (Pareto(3, minimum=2), 3),
        (Pareto(3, shift=-1), 0.5),
        (Discrete([10, 1], [0.1, 0.9]), 1.9),
        (Discrete(np.array([0, 3, 9])), 4),
        (stats.gamma(2, scale=3), 6),
        (stats.poisson(4), 4),
        (stats.rv_discrete(values=([1, 10], [0.9, 0.1])), 1.9),
    ],
)
def test_means_in_closed_form(given, mean):
    assert_mean(given, mean)


@pytest.mark.parametrize(
    ("given", "twin"),
    [
        (Uniform(2, 5), stats.uniform(2, 3)),
        (Exponential(3), stats.expon(scale=3)),
        (Lognormal(sigma=0.5, mu=1), stats.lognorm(0.5, scale=math.e)),
        (Pareto(3, minimum=2, shift=-1), stats.pareto(3, loc=-1, scale=2)),
        (stats.gamma(2), stats.gamma(2)),
    ],
)
def test_quantiles_match_scipy(given, twin):
    assert_allclose(distribution(given).quantile(LEVELS), twin.ppf(LEVELS), atol=1e-12)


def test_a_discrete_quantile_skips_points_without_probability():
    table = Discrete([9, 5, 0, 2, 3], [0, 0.5, 0, 0.5, 0])
    assert table.quantile(np.array([0, 0.49, 0.51, 1 - 2**-53])).tolist() == [2, 2, 5, 5]


def test_a_discrete_scipy_quantile_stays_in_its_support():
    assert distribution(stats.poisson(4)).quantile(np.zeros(1)).tolist() == [0]


@pytest.mark.parametrize(
    ("given", "atoms"),
    [
        (stats.bernoulli(0.5, loc=0.5), [0.5, 1.5]),
        (stats.binom(2, 0.5, 0.1), [0.1, 1.1, 2.1]),
        (stats.randint(1, 4, loc=-0.3), [0.7, 1.7, 2.7]),
        (stats.randint(-2, 0, loc=2.25), [0.25, 1.25]),
        (stats.randint(7, 10, loc=0.1), [7.1, 8.1, 9.1]),
        (stats.rv_discrete(values=([0.5, 2], [0.5, 0.5]))(loc=0.25), [0.75, 2.25]),
        (stats.rv_discrete(values=([1, 3], [0.5, 0.5]))(loc=0.25), [1.25, 3.25]),
    ],
)
def test_a_discrete_scipy_prior_keeps_a_fractional_loc(given, atoms):
    drawn = np.unique(distribution(given).sample((200,), np.random.default_rng(0)))
    assert_allclose(drawn, atoms)
    assert_array_equal(drawn, np.unique(distribution(given).quantile(LEVELS)))


@pytest.mark.parametrize("given", [stats.poisson(4), stats.geom(0.3, loc=2), stats.gamma(2, 0.5)])
def test_a_seed_gives_scipys_own_sample(given):
    drawn = distribution(given).sample((50,), np.random.default_rng(1))
    assert_array_equal(drawn, given.rvs(50, random_state=np.random.default_rng(1)))


def test_scipys_new_continuous_distributions():
    given = new_style("Uniform")(a=2, b=5)
    assert_mean(given, 3.5)
    assert_allclose(distribution(given).quantile(LEVELS), 2 + 3 * LEVELS)
    assert not distribution(given).has_atoms
    assert not distribution(given).heavy_tailed
    with pytest.raises(InputError, match="negative"):
        distribution(stats.Normal())


def test_scipys_new_discrete_distributions():
    given = new_style("Binomial")(n=10, p=0.3)
    assert_mean(given, 3)
    assert distribution(given).has_atoms


@pytest.mark.parametrize(
    ("given", "heavy", "atoms"),
    [
        ("lognormal", False, False),
        (Pareto(2), True, False),
        (Pareto(2.01), False, False),
        (Discrete([1, 2]), False, True),
        (stats.pareto(1.5), True, False),
        (stats.pareto(3), False, False),
        (stats.halfcauchy(), True, False),
        (stats.poisson(4), False, True),
        # Fréchet's variance is infinite up to shape 2. SciPy says -11, 21 and NaN for these.
        (stats.invweibull(1.5), True, False),
        (stats.invweibull(0.67), True, False),
        (stats.invweibull(0.4), True, False),
        (stats.invweibull(2.01), False, False),
        (stats.lognorm(3), False, False),
        (stats.zipf(2.5), True, True),
        (stats.zipf(3.5), False, True),
        (stats.truncnorm(1000, 1000.00001), False, False),
    ],
)
def test_infinite_variance_and_ties_are_flagged(given, heavy, atoms):
    assert IID(given).heavy_tailed == heavy
    assert distribution(given).has_atoms == atoms


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: Uniform(-1, 1), "low"),
        (lambda: Uniform(1, 1), "high"),
        (lambda: Exponential(0), "mean"),
        (lambda: Exponential(math.nan), "mean"),
        (lambda: Lognormal(sigma=0), "sigma"),
        (lambda: Lognormal(mu=1000), "mu"),
        (lambda: Pareto(0), "shape"),
        (lambda: Pareto(minimum=0), "minimum"),
        (lambda: Pareto(shift=-1.5), "shift"),
        (lambda: Discrete([]), "at least one"),
        (lambda: Discrete([1, -2]), "each point"),
        (lambda: Discrete([1, 2], [1]), "2 points have 1"),
        (lambda: Discrete([1, 2], [0.5, 0.6]), "sum to 1"),
        (lambda: Discrete([1, 2], [1.5, -0.5]), "each probability"),
        (lambda: IID("unifrom"), "Did you mean 'uniform'"),
        (lambda: IID("discrete"), "needs its points"),
        (lambda: IID(3), "distribution"),
        (lambda: IID(stats.norm()), "negative"),
        (lambda: IID(stats.gamma), "parameters set"),
        (lambda: IID(stats.gamma(-1)), "not valid"),
        (lambda: IID(stats.gamma([1, 2])), "one number"),
    ],
)
def test_bad_parameters_are_refused(make, message):
    with pytest.raises(InputError, match=message):
        make()
