"""Truthful functions with one slip each. The prover's verdicts must be those of brute force."""

import ast
import inspect
from copy import deepcopy
from functools import cache
from itertools import islice, product

import numpy as np
import pytest
from scipy.optimize import linear_sum_assignment

from burnlab.analysis import audit

#: The bids are the whole numbers below this, or on a continuum, all numbers from 0 up.
LEVELS = 4
#: A seeded sample of each function's mutants. Raise it to try them all.
SAMPLE = 3


def reserve(bids):
    offers = bids[:, 0]
    winner = offers.argmax()
    wins = (np.arange(len(offers)) == winner) & (offers >= 2)
    return wins[:, None] * 1.0, wins * max(np.sort(offers)[-2], 2)


def weighted(bids):
    scores = [2 * bids[0, 0], bids[1, 0] + 1, bids[2, 0]]
    order = sorted(range(3), key=lambda i: -scores[i])
    got, paid, needed = np.zeros((3, 1)), np.zeros(3), scores[order[1]]
    got[order[0]] = 1
    paid[order[0]] = max(0, [needed / 2, needed - 1, needed][order[0]])
    return got, paid


def assignment(bids):
    rows, columns = linear_sum_assignment(bids, maximize=True)
    got = np.zeros((2, 2))
    got[rows, columns] = 1
    worth = (got * bids).sum(axis=1)
    return got, bids.max(axis=1)[::-1] - (worth.sum() - worth)


def coin(bids, rng):
    got, paid, first = np.zeros((2, 1)), np.zeros(2), rng.integers(2)
    other = 1 - first
    if bids[first, 0] > bids[other, 0] + 1:
        got[first], paid[first] = 1, bids[other, 0] + 1
    elif bids[first, 0] < bids[other, 0] - 1:
        got[other], paid[other] = 1, bids[first, 0] + 1
    return got, paid


SHAPES = {reserve: (3, 1), weighted: (3, 1), assignment: (2, 2), coin: (2, 1)}
OPERATORS = {ast.Gt: ast.GtE, ast.GtE: ast.Gt, ast.Lt: ast.LtE, ast.Eq: ast.NotEq}
OPERATORS |= {ast.Add: ast.Sub, ast.Sub: ast.Add, ast.Div: ast.FloorDiv, ast.USub: ast.UAdd}
NAMES = {"max": "min", "argmax": "argmin", "first": "other", "other": "first"}


def slips(node):
    """Each is a field of the node, and another value for it."""
    match node:
        case ast.Constant(value=int(number)):
            return [("value", number + 1), ("value", number - 1)]
        case ast.Compare(ops=[op]):
            return [("ops", [OPERATORS[type(op)]()])]
        case ast.BinOp(op=op) | ast.UnaryOp(op=op) if type(op) in OPERATORS:
            return [("op", OPERATORS[type(op)]())]
        case ast.Name(id=name, ctx=ast.Load()) if name in NAMES:
            return [("id", NAMES[name])]
        case ast.Attribute(attr=name) if name in NAMES:
            return [("attr", NAMES[name])]
    return []


def mutants(function):
    """All of them, in a seeded random order."""
    tree = ast.parse(inspect.getsource(function))
    changes = [(place, *slip) for place, node in enumerate(ast.walk(tree)) for slip in slips(node)]
    np.random.default_rng(0).shuffle(changes)
    for place, field, value in changes:
        setattr(list(ast.walk(changed := deepcopy(tree)))[place], field, value)
        names = dict(globals())
        exec(source := ast.unparse(changed), names)
        yield source, names[function.__name__]


class Coin:
    """Falls on a given side, and notes how many it was asked for."""

    def __init__(self, side):
        self.side = side

    def integers(self, sides):
        self.sides = sides
        return self.side


def draws(function, bids):
    if function.__name__ != "coin":
        return [function(bids)]
    first = function(bids, toss := Coin(0))
    return [first, *(function(bids, Coin(side)) for side in range(1, toss.sides))]


def faults(function, shape):
    """The kinds of violation on the whole grid; or None, if the function fails somewhere on it."""
    rows, found, means = list(product(range(LEVELS), repeat=shape[1])), set(), {}
    for profile in product(rows, repeat=shape[0]):
        bids = np.array(profile, float)
        try:
            got, paid = map(np.array, zip(*draws(function, bids), strict=True))
            worth = (got.reshape(-1, *shape) * bids).sum(axis=2)
            assert got.shape[1:] == shape
            assert paid.shape == worth.shape
        except (AssertionError, IndexError, NameError, ValueError):
            return None
        if got.min() < 0 or max(got.sum(axis=1).max(), got.sum(axis=2).max()) > 1:
            return {"infeasible"}
        found |= {"irrational"} if (paid > worth).any() else set()
        found |= {"negative-payment"} if (paid < 0).any() else set()
        means[profile] = got.mean(axis=0), paid.mean(axis=0)
    for (profile, (got, paid)), i, lie in product(means.items(), range(shape[0]), rows):
        more, cost = means[(*profile[:i], lie, *profile[i + 1 :])]
        if (more[i] - got[i]) @ profile[i] > cost[i] - paid[i] + 1e-9:
            return found | {"lie"}
    return found


def proof(function, shape, **domain):
    return audit(function, bidders=shape[0], items=shape[1], prove=True, budget=200, **domain)


@cache
def sample(original):
    usable = ((*each, faults(each[1], SHAPES[original])) for each in mutants(original))
    return list(islice((each for each in usable if each[2] is not None), SAMPLE))


@pytest.mark.parametrize("original", SHAPES, ids=lambda function: function.__name__)
def test_on_whole_bids_the_verdict_is_that_of_the_exhaustive_grid(original):
    verdicts = set()
    for source, function, expected in [("", original, set()), *sample(original)]:
        result = proof(function, SHAPES[original], step=1, max_bid=LEVELS - 1)
        kinds = {found.kind for found in result.violations}
        assert result.reason is None, source
        assert (result.verdict == "proved") == (not expected), source
        if "infeasible" not in expected:  # after a lie, it need not look for the other faults
            assert kinds <= expected if "lie" in kinds else kinds == expected, source
        verdicts.add(result.verdict)
    assert verdicts == {"proved", "violation"}


@pytest.mark.parametrize("original", SHAPES, ids=lambda function: function.__name__)
def test_on_all_bids_nothing_is_proved_that_the_grid_refutes_and_each_lie_is_real(original):
    for source, function, expected in sample(original):
        result = proof(function, SHAPES[original])
        assert result.reason is None, source
        assert result.verdict == "violation" or not expected, source
        for lie in (found for found in result.violations if found.kind == "lie"):
            bids, i = lie.values.copy(), lie.bidder
            bids[i] = lie.report
            honest, lying = (
                np.mean([got[i] @ lie.values[i] - paid[i] for got, paid in draws(function, each)])
                for each in (lie.values, bids)
            )
            assert 0 < lying - honest == pytest.approx(lie.gain), source
