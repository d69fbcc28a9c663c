"""The divisible solvers against bisection and plain LPs, with payments from n + 1 solves."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.optimize import linprog

from burnlab.mechanisms import RunError
from burnlab.mechanisms.markets.divisible.curves import Linear, Log, MinLinear, Power, Sqrt, Steps
from burnlab.mechanisms.markets.divisible.market import Divisible

SMOOTH = [Sqrt(), Power(0.1), Power(0.95), Log(), Log(30)]
PIECEWISE = [Linear(), Steps(3), MinLinear(2)]
COPIES = np.array([1, 2, 3, 8])
NUMBERS = st.sampled_from([0, 0, 0.25, 1, 1, 2, 3]) | st.floats(0.01, 10)


@st.composite
def cases(draw, curves):
    items, n = draw(st.integers(1, 2)), draw(st.integers(1, 6))
    supply = [draw(st.sampled_from([1, 1, 0, 0.3, 7])) for _ in range(items)]
    market = Divisible(items, supply, draw(st.sampled_from(curves)))
    cells = draw(st.lists(NUMBERS, min_size=n * market.width, max_size=n * market.width))
    return market, market.project(np.reshape(cells, (n, -1)).astype(float))


def by_bisection(market, bids, copies):
    """Each bidder's optimal value, in extended precision."""
    curve, a = market.curve, bids.astype(np.longdouble)
    supply, e = market.supply.astype(np.longdouble), np.longdouble(getattr(curve, "exponent", 0.5))
    logarithm = isinstance(curve, Log)

    def wanted(price):
        free = (
            a / price - 1 / a.dtype.type(curve.k) if logarithm else (a * e / price) ** (1 / (1 - e))
        )
        return np.clip(free, 0, supply / copies)

    low, high = np.full((2, market.items), [[1e-20], [1e20]], np.longdouble)
    for _ in range(72):
        price = np.sqrt(low * high)
        over = wanted(price).sum(axis=0) > supply
        low, high = np.where(over, price, low), np.where(over, high, price)
    return (a * (np.log1p(curve.k * wanted(high)) if logarithm else wanted(high) ** e)).sum(axis=1)


def by_lp(market, bids, copies):
    """The optimal welfare, from a dense LP."""
    n, m, caps = len(bids), market.items, np.tile(market.supply / copies, len(bids))
    goods = np.tile(np.eye(m), n)
    if isinstance(market.curve, MinLinear):
        rows = [np.append(row, np.zeros(n)) for row in goods]
        pieces = bids.reshape(n, -1, m + 1)
        for i, own in enumerate(np.eye(n)):
            rows += [np.append(-np.kron(own, piece[:-1]), own) for piece in pieces[i]]
        gains, limits = np.repeat([0, 1], [n * m, n]), np.append(market.supply, pieces[..., -1])
        most = [*caps, *[None] * n]
    else:
        steps = getattr(market.curve, "steps", 1)
        linear = isinstance(market.curve, Linear)
        gains, most = (bids.ravel(), caps) if linear else bids.reshape(-1, 2).T
        rows = np.vstack([goods, np.eye(n * m)]).repeat(steps, axis=1)
        limits = np.append(market.supply, caps)
    options = {"dual_feasibility_tolerance": 1e-10, "primal_feasibility_tolerance": 1e-10}
    return -linprog(-gains, rows, limits, bounds=[(0, x) for x in most], options=options).fun


def without(bids, bidder):
    return bids * (np.arange(len(bids)) != bidder)[:, None]


def check_against(reference, market, bids, copies, tolerance):
    held, paid = market.vcg(bids[None], np.array([copies]))
    worth, best = market.value(bids[None], held)[0, 0], reference(market, bids, copies)
    assert market.infeasibility(held[0, 0]) is None
    assert (held <= market.supply / copies * (1 + 1e-15)).all()
    assert not held[0, 0, worth == 0].any()
    assert worth.sum() == pytest.approx(float(np.sum(best)), abs=tolerance.sum())
    for i in range(len(bids)):
        utility = np.sum(best - reference(market, without(bids, i), copies))
        assert abs(worth[i] - paid[0, 0, i] - utility) <= tolerance[i]


@settings(max_examples=60)
@given(cases(SMOOTH), st.sampled_from(COPIES))
def test_water_filling_agrees_with_bisection(case, copies):
    market, bids = case
    check_against(by_bisection, market, bids, copies, 1e-12 * market.scale(bids) + 1e-16)


@settings(max_examples=60)
@given(cases(PIECEWISE), st.sampled_from(COPIES))
def test_piecewise_curves_agree_with_an_lp(case, copies):
    market, bids = case
    check_against(by_lp, market, bids, copies, np.full(len(bids), 1e-9))


@pytest.mark.parametrize("curve", SMOOTH, ids=repr)
@pytest.mark.parametrize("large", [1, 2])
def test_small_bidders_stay_precise_beside_large_ones(curve, large):
    market, bids = Divisible(2, curve=curve), np.random.default_rng(large).uniform(1, 2, (6, 2))
    bids[:large] *= 1e6
    for copies in (1, 2, 4):
        check_against(by_bisection, market, bids, copies, 2e-12 * market.scale(bids))


def test_a_huge_bid_pays_precisely():
    held, paid = Divisible(1, curve="sqrt").vcg(np.array([[[1e9], [1.0]]]), COPIES[:1])
    assert held[0, 0, 1, 0] == pytest.approx(1e-18, rel=1e-14, abs=0)
    assert paid[0, 0] == pytest.approx([1 - 1e-9, 5e-10], rel=1e-14, abs=0)


def test_a_huge_refused_step_leaves_no_trace_in_its_owners_payment():
    bids = Steps(1).rows([[[(3e15, 0.7)]], [[(1e15 / 3, 1)]], [[(0.1, 1)]]])
    paid = Divisible(1, curve=Steps(1)).vcg(bids[None], COPIES[:1]).payments
    assert paid[0, 0, 1] == pytest.approx(0.03, rel=1e-14)


@settings(max_examples=150)
@given(cases(SMOOTH + PIECEWISE), st.data())
def test_resume_agrees_with_a_whole_solve(case, data):
    market, bids = case
    bidder = data.draw(st.integers(0, len(bids) - 1))
    profiles = [bids, without(bids, 0)]
    reports = np.vstack([bids[-1], bids[0] * np.where(market.money, 1e6, 1), 0 * bids[0]])
    held, paid = market.resume(profiles, bidder, COPIES)(reports)
    tolerance = 1e-12 * market.scale(bids).sum() + market.noise(bids)
    for t, report in enumerate(reports):
        stack = np.array(profiles)
        stack[:, bidder] = report
        whole = market.vcg(stack, COPIES)
        assert held[t].ravel() == pytest.approx(whole.holdings[:, :, bidder].ravel(), abs=1e-12)
        assert paid[t].ravel() == pytest.approx(whole.payments[..., bidder].ravel(), abs=tolerance)


def test_the_lowest_index_wins_ties():
    held, paid = Divisible(1).vcg(np.array([[[1.0], [2], [2], [2], [2]]]), np.array([1, 3]))
    assert held[0, ..., 0].tolist() == [[0, 1, 0, 0, 0], [0, 1 / 3, 1 / 3, 1 / 3, 0]]
    assert paid[0] == pytest.approx(2 * held[0, ..., 0])


@pytest.mark.parametrize("curve", [Linear(), Sqrt(), Log()], ids=repr)
def test_many_equal_bidders(curve):
    n, market = 50_000, Divisible(1, curve=curve)
    held, paid = market.vcg(np.ones((1, n, 1)), np.array([30_000]))
    assert held.sum() == pytest.approx(1, abs=1e-11)
    each = {
        "linear": 1 / 30_000,
        "sqrt": np.sqrt(n - 1) / (n + np.sqrt(n * (n - 1))),
        "log": (n - 1) * np.log1p(1 / ((n - 1) * (n + 1))),
    }
    assert paid[0, 0, 0] == pytest.approx(each[curve.name], abs=1e-14)


@pytest.mark.parametrize("large", [1, 1e6, 1e12])
def test_highs_stays_within_its_noise_on_near_ties_and_large_bids(large):
    # One good and two pieces are also two steps, which are solved without an LP.
    rng, none = np.random.default_rng(0), np.zeros(5)
    low, high = np.sort(1 + 1e-9 * rng.random((2, 5)), axis=0) * [large, 1, 1, 1, 1]
    high, size = high * [1, 1, 3, 1, 1], rng.random(5) * [1, 1, 1e-7, 1, 1]
    utilities = []
    for curve, columns in (
        (Steps(2), [high, size, low, none + 1]),
        (MinLinear(2), [high, none, low, size * (high - low)]),
    ):
        market, bids = Divisible(1, curve=curve), np.column_stack(columns)
        held, paid = market.vcg(bids[None], COPIES)
        utilities.append(market.value(bids[None], held) - paid)
    assert np.ptp(utilities, axis=0).max() <= market.noise(bids) <= 2e-9 * large


def ill_conditioned(seed):
    """Pieces that span 12 or 20 orders of magnitude, or are all but parallel, and the copies."""
    rng = np.random.default_rng(seed)
    shape = rng.integers(2, 9), rng.integers(2, 5), rng.integers(1, 4) + 1
    if seed % 3 == 2:
        pieces = 1 + 10.0 ** -rng.uniform(7, 11) * rng.random(shape)
        pieces[..., -1] -= 1
        pieces[..., :-1] *= rng.integers(1, 3, shape[2] - 1)
    else:
        span = (6, 10)[seed % 3]
        pieces = 10 ** rng.uniform(-span, span, shape) * (rng.random(shape) > 0.15)
        if seed % 2:
            pieces /= np.maximum(pieces[..., :-1].sum(axis=2).min(axis=1), 1e-9)[:, None, None]
    pieces[:, 0, -1] = 0
    return pieces, rng.integers(1, 3)


# Of the first 9,000 seeds, every attempt of HiGHS fails on the first six here, and it cycles on
# the last two. The optima are Z3's, in rational numbers, of the programs without any scaling.
@pytest.mark.parametrize(
    ("seed", "optimum"),
    [
        (616, 1362806.001606596),
        (760, 92721.0508522006),
        (2666, 3.0000000033833256),
        (4333, 2368601148.0445585),
        (4474, 133.9622812175336),
        (8638, 53074.4221892719),
        (4025, 4.000000000051132),
        (4334, 5.000000000164768),
    ],
)
def test_ill_conditioned_programs_are_solved(seed, optimum):
    pieces, copies = ill_conditioned(seed)
    market = Divisible(pieces.shape[2] - 1, curve=MinLinear(pieces.shape[1]))
    bids = pieces.reshape(1, len(pieces), -1)
    held, _ = market.vcg(bids, np.array([copies]))
    assert market.infeasibility(held[0, 0]) is None
    assert abs(market.value(bids, held).sum() - optimum) <= 1e-9 * market.scale(bids[0]).max()


@settings(max_examples=25)
@given(cases([MinLinear(2)]), st.sampled_from(COPIES))
def test_the_exact_simplex_alone_agrees_with_an_lp(case, copies):
    market, bids = case
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("burnlab.mechanisms.markets.divisible.share_lp._ATTEMPTS", [])
        check_against(by_lp, market, bids, copies, np.full(len(bids), 1e-9))


def test_an_answer_that_the_dual_does_not_prove_is_not_used(monkeypatch):
    def halved(*problem, **options):
        result = linprog(*problem, **options)
        result.x /= 2
        return result

    monkeypatch.setattr("scipy.optimize.linprog", halved)
    market = Divisible(1, curve=MinLinear(1))
    assert market.optimal_welfare([[2, 0], [1, 0]]) == 2
    monkeypatch.setattr("burnlab.mechanisms.markets.divisible.exact_simplex.MAX_UPDATES", 0)
    with pytest.raises(RunError, match=r"HiGHS could not solve .* no answer was proved"):
        market.optimal_welfare([[2, 0], [1, 0]])
