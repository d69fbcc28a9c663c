import numpy as np
import pytest
from scipy import stats

from burnlab.agents import Discrete, Exponential, Uniform
from burnlab.agents.distributions import SciPy
from burnlab.agents.equilibria.closed_forms import (
    SymmetricEquilibrium,
    all_pay_bids,
    first_price_bids,
    tullock_equilibrium,
)
from burnlab.mechanisms import VCG, InputError, UnitDemand

V = np.linspace(0, 1, 41)


@pytest.mark.parametrize("n", [2, 5, 1000])
@pytest.mark.parametrize("unit", [1e-9, 1, 1e12])
def test_uniform_bids_have_their_closed_forms(n, unit):
    solved = SymmetricEquilibrium(Uniform(0, unit), n)
    assert solved.all_pay(unit * V) / unit == pytest.approx((n - 1) * V**n / n, abs=1e-5)
    # Below these values a crowd leaves her a chance of under 1e-280, and she bids her value.
    likely = V[V ** (n - 1) > 1e-280]
    assert solved.first_price(unit * likely) / unit == pytest.approx((n - 1) * likely / n, abs=2e-4)


def test_an_exponential_bid_is_the_mean_of_a_lower_rival():
    v = np.array([0.1, 1, 5, 50])
    assert first_price_bids(v, Exponential(), 2) == pytest.approx(1 - v / np.expm1(v), abs=1e-5)


@pytest.mark.parametrize(("n", "k"), [(2, 1), (5, 1), (5, 3), (40, 10)])
def test_both_burn_what_vcg_burns(n, k):
    values, solved = (np.arange(20_000) + 0.5) / 20_000, SymmetricEquilibrium(Uniform(), n, k)
    vcg = k * (n - k) / (n + 1)
    assert n * solved.all_pay(values).mean() == pytest.approx(vcg, rel=1e-4)
    wins = stats.binom.cdf(k - 1, n - 1, 1 - values)
    assert n * (wins * solved.first_price(values)).mean() == pytest.approx(vcg, rel=1e-4)


@pytest.mark.parametrize("bids", [first_price_bids, all_pay_bids])
@pytest.mark.parametrize(("n", "k"), [(2, 1), (4, 2)])
@pytest.mark.parametrize("prior", [Discrete([1, 2, 4], [0.5, 0.25, 0.25]), [4, 1, 2, 1]])
def test_no_bid_beats_the_mixed_equilibrium_of_atoms(bids, n, k, prior):
    rng = np.random.default_rng(0)
    values = rng.choice([1.0, 1, 2, 4], (40_000, n))
    played = bids(values, prior, n, k, rng)
    to_beat = np.sort(np.sort(played[:, 1:])[:, -k])

    def utility(value, bid):
        chance = to_beat.searchsorted(bid - 1e-9) / len(to_beat)
        return value * chance - bid * (chance if bids is first_price_bids else 1)

    truthful = VCG(UnitDemand(1, k)).expect(values[..., None]).utilities[:, 0]
    for value in (1, 2, 4):
        hers = values[:, 0] == value
        own = utility(value, played[hers, 0])
        assert np.ptp(own) < 0.04  # she is indifferent among the bids that she mixes
        assert utility(value, np.linspace(0, 4, 401)).max() < own.mean() + 0.03
        assert own.mean() == pytest.approx(truthful[hers].mean(), abs=0.04)


def test_scipys_atoms_are_found():
    coin, table = SciPy(stats.binom(2, 0.5)), Discrete([0, 1, 2], [0.25, 0.5, 0.25])
    found, known = (
        all_pay_bids([0, 1, 2], p, 3, 1, np.random.default_rng(0)) for p in (coin, table)
    )
    assert found == pytest.approx(known)


def test_with_enough_units_a_token_wins():
    assert 0 < first_price_bids([1.0], Uniform(), 3, 3)[0] < 1e-9


def test_tullock_has_the_known_figures():
    costs = np.array([1, 1.2, 1.5, 2.5])
    efforts, shares = tullock_equilibrium(1, costs)
    assert shares == pytest.approx(np.maximum(0, 1 - costs / 1.85))
    assert (efforts @ costs, efforts.sum()) == pytest.approx((0.62966, 0.54054), abs=1e-5)


def test_no_effort_beats_the_tullock_equilibrium():
    values = np.random.default_rng(0).exponential(size=(30, 5))
    values[0, :3] = 0
    efforts, shares = tullock_equilibrium(values)
    rivals, tried = efforts.sum(axis=1, keepdims=True) - efforts, np.linspace(0, 3, 3001)
    best = (values[..., None] * tried / (tried + rivals[..., None]) - tried).max(axis=-1)
    assert best == pytest.approx(values * shares - efforts, abs=1e-4)


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda: all_pay_bids([1], [1, 2], 2), "give an rng"),
        (lambda: all_pay_bids([1], [], 2), "empty"),
        (lambda: all_pay_bids([np.nan], Uniform(), 2), "values must be numbers"),
        (lambda: tullock_equilibrium(1, [1, 0]), "above 0"),
    ],
)
def test_bad_input(call, words):
    with pytest.raises(InputError, match=words):
        call()
