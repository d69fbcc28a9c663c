"""The enumerating generator gives what NumPy's gives: results, chances, types and errors."""

import copy
import math
from collections import Counter
from contextlib import suppress
from fractions import Fraction

import numpy as np
import pytest
from scipy import stats

from burnlab.mechanisms.enumeration import EnumeratingGenerator, NotEnumerable, enumerate_draws

P, GRID = [0.5, 0, 0.2, 0.3], np.arange(6).reshape(2, 3)
TIED = np.array([2.0, 1, 2, 2])


def shuffled(rng, things, **options):
    assert rng.shuffle(things, **options) is None
    return things


def permuted_in_place(rng):
    things = GRID.copy()
    return rng.permuted(things, axis=0, out=things) is things, things


def same_draw_twice(rng):
    u = rng.random()
    return u < 0.7, 2 * u - 1 > 0.1, u < 1 - 3 * u, int(5 * u), u == u, u != 0.5


def largest_key(rng):
    keys = rng.random(4) * (TIED == 2)
    return keys == keys.max()


def keys_of_those_who_pass(rng):
    keys = rng.random(3)
    passed = np.flatnonzero(keys < 0.6)
    return passed[np.argsort(-keys[passed])]


def until_heads(rng):
    return next((toss for toss in range(5) if rng.random() < 0.4), None)


DRAWS = [
    lambda rng: rng.integers(3),
    lambda rng: rng.integers(-1, 1, endpoint=True, dtype=np.int8),
    lambda rng: rng.integers(2, dtype=bool),
    lambda rng: rng.integers(2, dtype=int),
    lambda rng: rng.integers(2.9),
    lambda rng: rng.integers(np.array(2)),
    lambda rng: rng.integers(2, size=(1, 2)),
    lambda rng: rng.integers(2, size=()),
    lambda rng: rng.integers(0, size=0),
    lambda rng: rng.integers([0, 5], [[2, 7], [1, 6]]),
    lambda rng: rng.integers(2**64 - 2, 2**64, size=1, dtype=np.uint64),
    lambda rng: rng.choice(3),
    lambda rng: rng.choice(np.int64(3), ()),
    lambda rng: rng.choice(["a", "bb"]),
    lambda rng: rng.choice([None, len]),
    lambda rng: rng.choice([1.5, 2.5], ()),
    lambda rng: rng.choice(range(3), 2),
    lambda rng: rng.choice([], 0),
    lambda rng: rng.choice(4, (1, 2), replace=False),
    lambda rng: rng.choice(4, replace=False),
    lambda rng: rng.choice(4, p=P),
    lambda rng: rng.choice(4, 2, p=P),
    lambda rng: rng.choice(4, 2, replace=False, p=P),
    lambda rng: rng.choice(GRID),
    lambda rng: rng.choice(GRID, 2, replace=False, axis=1),
    lambda rng: rng.permutation(3),
    lambda rng: rng.permutation(0),
    lambda rng: rng.permutation([1.5, 2, 2]),
    lambda rng: rng.permutation(np.array([], int)),
    lambda rng: rng.permutation(GRID),
    lambda rng: rng.permutation(GRID, axis=-1),
    lambda rng: shuffled(rng, ["a", (), 3]),
    lambda rng: shuffled(rng, GRID.copy(), axis=1),
    lambda rng: rng.permuted([[1, 2], [3, 3]]),
    lambda rng: rng.permuted(GRID > 1, axis=1),
    permuted_in_place,
    lambda rng: rng.binomial(3, 0.3),
    lambda rng: rng.binomial([1, 2, 0], [[0.2], [1]]),
    lambda rng: rng.binomial(1, 0.4, 2),
    lambda rng: rng.random() < 0.3,
    lambda rng: ~(rng.random() < np.float64(0.3)),
    lambda rng: ~(np.float64(2) * rng.random() >= 0.5),
    lambda rng: np.float64(0.3) > rng.random(),
    lambda rng: rng.random(2)[0] <= 0.3,
    lambda rng: rng.random((2, 1)) < [0.2, 0.7],
    lambda rng: np.array([0.2, 0.7]) - rng.random() > 0,
    lambda rng: (rng.random() > math.nan, rng.random() < math.inf, 0 * rng.random() <= 0),
    lambda rng: np.cumsum(P).searchsorted(rng.random(2), "right"),
    lambda rng: (math.floor(rng.uniform(-1.5, 1)), math.ceil(rng.random() / 0.4)),
    lambda rng: int(1.5 - 3.2 * rng.random()),
    lambda rng: (rng.random(2) * 3).astype(int),
    lambda rng: rng.uniform([0, 1], 4) < 2,
    lambda rng: rng.uniform(1, 1) < 1,
    same_draw_twice,
    lambda rng: rng.random() < 3 * rng.random() - 0.5,
    lambda rng: -rng.uniform(0, 2) > -rng.uniform(1, 4),
    lambda rng: rng.random(3).argsort(),
    lambda rng: (1 - rng.random(3)).argmax(),
    lambda rng: np.lexsort((rng.random(4), -TIED)),
    lambda rng: (TIED + 1e-3 * rng.random(4)).argmax(),
    lambda rng: max(range(4), key=lambda i: (TIED[i], rng.random())),
    lambda rng: np.where(TIED == 2, rng.random(4), -1).argmax(),
    largest_key,
    keys_of_those_who_pass,
    until_heads,
]
MISTAKES = [
    lambda rng: rng.integers(0),
    lambda rng: rng.integers(300, dtype=np.int8),
    lambda rng: rng.integers(2, dtype=float),
    lambda rng: rng.integers([2, 2], size=3),
    lambda rng: rng.choice([]),
    lambda rng: rng.choice(2.0),
    lambda rng: rng.choice({1, 2}),
    lambda rng: rng.choice(2, 3, replace=False),
    lambda rng: rng.choice(3, p=P),
    lambda rng: rng.choice(2, p=[0.5, 0.6]),
    lambda rng: rng.choice(2, p=[math.nan, 1]),
    lambda rng: rng.choice(4, 4, replace=False, p=P),
    lambda rng: rng.permutation(2.0),
    lambda rng: rng.permutation(GRID, axis=2),
    lambda rng: rng.shuffle(np.broadcast_to(1, 2)),
    lambda rng: rng.permuted(GRID, out=np.zeros(2)),
    lambda rng: rng.binomial(1, 1.1),
    lambda rng: rng.random(-1),
    lambda rng: rng.random(1.5),
    lambda rng: rng.uniform(1, 0),
    lambda rng: rng.uniform(0, math.inf),
]


def numbered(functions):
    return pytest.mark.parametrize("work", functions, ids=lambda f: f.__code__.co_firstlineno)


def described(result):
    """Its value, with every type and shape."""
    if isinstance(result, tuple | list):
        return type(result), *map(described, result)
    if isinstance(result, np.ndarray):
        return result.dtype, result.shape, *result.ravel().tolist()
    return type(result), result


def chances_of(work, most=1000):
    chances = Counter()
    for chance, result in enumerate_draws(work, most):
        chances[described(result)] += chance
    return chances


@numbered(DRAWS)
def test_results_and_their_chances_are_numpys(work):
    chances, rng, count = chances_of(work), np.random.default_rng(0), 500
    seen = Counter(described(work(rng)) for _ in range(count))
    assert seen.keys() == chances.keys()
    assert sum(chances.values()) == pytest.approx(1, abs=1e-14)
    misfit = sum((seen[key] - count * p) ** 2 / (count * p) for key, p in chances.items())
    assert misfit < stats.chi2.isf(1e-4, len(chances))


@numbered(MISTAKES)
def test_errors_are_numpys(work):
    with pytest.raises((TypeError, ValueError, OverflowError, IndexError)) as real:
        work(np.random.default_rng(0))
    with pytest.raises(real.type):
        enumerate_draws(work, 100)


def swallowing(draw):
    def work(rng):
        with suppress(BaseException):
            draw(rng)

    return work


def ranked_and_cut(rng):
    u, v = rng.random(2)
    return u < v and u < 0.5


def forever(rng):
    while rng.random() < 0.999:
        pass


@pytest.mark.parametrize(
    ("work", "reason"),
    [
        (lambda rng: rng.normal(), "rng.normal"),
        (lambda rng: rng.spawn(1), "rng.spawn"),
        (lambda rng: rng.bit_generator.random_raw(), "rng.bit_generator"),
        (lambda rng: np.random.Generator.random(rng), "compiled code"),
        (copy.deepcopy, "copies rng"),
        (lambda rng: float(rng.random()), "as a number"),
        (lambda rng: np.log(rng.random(2)), "as a number"),
        (lambda rng: rng.random() ** 2, "as a number"),
        (lambda rng: f"{rng.random():.1f}", "as a number"),
        (lambda rng: rng.random() + rng.random(), "two uniform draws"),
        (lambda rng: rng.random() < 1 - rng.random(), "negative of another"),
        (ranked_and_cut, "both with others and with a number"),
        # Real floats lose such a draw, so that the first of the tied always wins.
        (lambda rng: (TIED + 1e-20 * rng.random(4)).argmax(), "far other size"),
        (lambda rng: rng.random(dtype=np.float32), "dtype"),
        (lambda rng: rng.choice(3, 2, replace=False, shuffle=False), "shuffle=False"),
        (lambda rng: rng.shuffle({0: 1, 1: 0}), "other than a list"),
        (forever, "too many ways"),
        (swallowing(lambda rng: rng.normal()), "rng.normal"),
        (swallowing(lambda rng: rng.integers(101)), "too many ways"),
    ],
)
def test_what_cannot_be_listed_is_refused(work, reason):
    with pytest.raises(NotEnumerable, match=reason):
        enumerate_draws(work, 100)


@numbered(
    [
        lambda rng: rng.permutation(5000),
        lambda rng: rng.integers(2**32),
        lambda rng: int(rng.random() * 2**32),
        lambda rng: rng.random(30) < 0.5,
        lambda rng: rng.random(30).argsort(),
    ]
)
def test_far_too_many_ways_are_refused_in_the_first_call(work):
    calls = []
    with pytest.raises(NotEnumerable, match="too many ways"):
        enumerate_draws(lambda rng: (calls.append(1), work(rng)), 1000)
    assert len(calls) == 1


def test_the_limit_is_the_number_of_ways():
    assert len(enumerate_draws(lambda rng: (rng.integers(3), rng.permutation(3)), 18)) == 18
    with pytest.raises(NotEnumerable, match="the limit is 17"):
        enumerate_draws(lambda rng: (rng.integers(3), rng.permutation(3)), 17)


@pytest.mark.parametrize(
    "draw", [lambda rng, k: rng.integers(2 + k), lambda rng, k: k or rng.integers(2)]
)
def test_code_that_remembers_its_calls_is_refused(draw):
    calls = iter(range(100))
    with pytest.raises(NotEnumerable, match="different choices"):
        enumerate_draws(lambda rng: draw(rng, next(calls)), 100)


def test_chances_that_add_up_to_just_under_one_leave_no_gap():
    ends = np.cumsum([0.1] * 10)
    assert ends[-1] < 1
    ways = enumerate_draws(lambda rng: int(ends.searchsorted(rng.random())), 100)
    assert sorted(result for _, result in ways) == list(range(10))


@pytest.mark.parametrize(
    ("work", "chance"),
    [
        (lambda rng: rng.choice(3, 2, False, [Fraction(k, 6) for k in (1, 2, 3)]), Fraction(1, 15)),
        (lambda rng: rng.binomial(2, Fraction(1, 3)), Fraction(4, 9)),
        (lambda rng: 3 * rng.random() / 7 < Fraction(1, 10), Fraction(7, 30)),
        (lambda rng: int(rng.uniform(Fraction(1, 3), 3)), Fraction(1, 4)),
        (lambda rng: (10**20 + rng.random(3)).argsort(), Fraction(1, 6)),
    ],
)
def test_chances_stay_in_the_arithmetic_that_is_given(work, chance):
    """`chance` is that of taking the first option each time."""
    taken = []

    def first(count, chances=None):
        taken.append(chances[0] if chances else Fraction(1, count))
        return 0

    work(rng := EnumeratingGenerator(first, Fraction))
    rng.check()
    assert math.prod(taken) == chance
