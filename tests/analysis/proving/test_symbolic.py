"""Symbolic numbers and arrays against real NumPy: a path must be right on all of its region."""

import heapq
import math
import re
import statistics
from collections import deque
from copy import deepcopy
from decimal import Decimal
from fractions import Fraction
from itertools import product

import numpy as np
import pandas as pd
import pytest
from scipy.optimize import linear_sum_assignment

from burnlab.analysis.proving import assignment, numpy_functions
from burnlab.analysis.proving.arrays import SymbolicArray
from burnlab.analysis.proving.forms import Form, Variables
from burnlab.analysis.proving.run import NoProof, Run
from burnlab.analysis.proving.symbolic import Symbolic
from burnlab.analysis.proving.watching import watched

#: Every order and tie of four numbers' three levels, with a half and a quarter for rounding.
GRID = np.array(list(product((0, 0.75, 2.5), repeat=4)))
POINT = tuple(map(Fraction, (1, 2, 3, 4)))
WEIGHTS = np.array([1, 0.5])
NAMES = {"np": np, "math": math, "heapq": heapq, "WEIGHTS": WEIGHTS, "deepcopy": deepcopy}
NAMES |= {"lsa": linear_sum_assignment, "statistics": statistics, "Decimal": Decimal}
NAMES |= {"deque": deque, "pd": pd, "KEPT": {"weights": WEIGHTS, "argsort": np.argsort}}

# `b` is the 2x2 bids, `v` the same as a row, `x` and `y` its first two, and `z` four fresh zeros.
FOLLOWED = """
x + y - 1, 3 * x / 4, -x, +y, 2 - x, abs(x - y), x ** 1, (x + y) / (2 * x + 2 * y) if x else 0
x < y, x <= y, x > 1, 1 >= x, x == y, x != y, bool(x), ~(x > y), (x > 1) + (y > 1)
(float(x) > 1) + (float(y) > 1), x.item() > 1, sum(k > 1 for k in v.tolist())
x < math.inf, x > -np.inf, x == math.nan, min(x, math.inf), x / math.inf, max(x - np.inf, 0)
y and x / y > 2, y and (x - 1) / -y <= 0.5, y and 1 / y == 0.4, y and x / y < v[2] / y
round(x), round(x + 1), round(x, 1), round(-x), x.round(), math.floor(x), math.ceil(x - y)
int(x - y), math.trunc(-x), x // 2, x % 2, *divmod(x - y, 0.5), x.is_integer(), np.int64(x)
isinstance(x, float), isinstance(x, int), isinstance(round(x), int), np.isscalar(x), np.ndim(x)
math.isclose(x, y), math.isfinite(x), math.isnan(x), math.fabs(x - y), math.fsum(v), np.float64(x)
max(v), min(x, y, 1), max(v[v > 9], default=7), max(range(4), key=lambda i: v[i]), sum(v)
sorted(v), sorted(v, reverse=True)
sorted(range(4), key=lambda i: v[i]), sorted(range(4), key=v.__getitem__, reverse=True)
[i for _, i in sorted(zip(-v, range(4)))], heapq.nlargest(2, v), v.tolist().index(max(v))
b.sum(), b.sum(0), b.sum(axis=1, keepdims=True), b.cumsum(1), b.mean(), b.mean(0), v[:0].sum()
b.max(), b.min(1), b.max(0, keepdims=True), v[v < 1].max(initial=0.5), np.ptp(v)
np.max(v, where=v < 2, initial=0), np.maximum.accumulate(v), np.max([x, 1]), np.sum(list(v))
b.argmax(), b.argmin(0), np.argmax(b, axis=1, keepdims=True), np.argmax([1, x, y])
np.sort(b), np.sort(b, 0), np.sort(b, axis=None), np.sort([x, 1, y])
v.argsort(), np.argsort(-v), np.argsort(b, 0), np.argsort(b, axis=None)
np.argsort(-v, kind="stable"), b.argsort(0, stable=True), np.argsort(b, None, "stable")
np.partition(v, 1), np.argpartition(v, -2), np.partition(b, 0, axis=0)
np.lexsort((v, v > 1)), np.unique(v), *np.unique(b, return_counts=True, return_index=True)
np.median(v), np.median(b, 0), np.average(b, 0, [1, 3]), np.average(v), np.mean([x, y])
np.where(b > 1, b, -1), np.where(v > 1, v, np.inf).argmin(), np.where(v)[0], np.where(x > y, x, 0)
b[b > 1], WEIGHTS[b[0] > 1], b * (b >= y), b[[0, 1], b.argmax(1)], (b > 0).astype(float) * x
v.any(), b.all(1), np.count_nonzero(b, axis=0), np.flatnonzero(v), np.argwhere(b), v.astype(bool)
np.logical_and(v, v > 1), np.logical_not(v), np.isfinite(v), np.isnan(b), np.isinf(v)
np.maximum(b, 1), np.minimum(x, y), np.maximum([x, y], 1), np.fmax(v, y), np.abs(v - 1)
np.sign(v - y), np.negative(x), np.fabs(v - y), np.power(v, 1)
np.clip(v, 1, 2), v.clip(min=1), np.clip(x, 0.5, y + 1), np.isclose(v, y), np.allclose(b, b.T)
np.floor(v), np.ceil(v), np.trunc(-v), np.rint(v), v.round(1), np.round(b), v // 2, v % 1
v.astype(int), v.round().astype(int) // 2, (2 * v).astype(int).sum(), v.astype(int).argsort()
v.astype(int) / 2, v.astype(int).astype(float), v.astype(int).max(), v.astype(int).tolist()
b @ WEIGHTS, WEIGHTS @ b, b.dot([1, 2]), np.vdot(b, np.eye(2)), np.einsum("ij,j->i", b, WEIGHTS)
np.outer(b[0], WEIGHTS), np.inner(b, WEIGHTS), np.tensordot(b, WEIGHTS, 1), np.trace(b), np.diag(b)
np.diff(v), np.diff(v, prepend=0), np.subtract.outer(b[0], b[1]), np.add.reduce(b), np.cumsum(v)
np.delete(b, 0, axis=0), np.append(v, 0), np.insert(v, 1, 9), np.pad(v, 1), np.roll(v, 1)
np.concatenate([v, [1]]), np.vstack([b, [1, 2]]), np.hstack([v, z]), np.stack([v, z]), np.tile(v, 2)
np.column_stack([v, z]), b.repeat(2, 1), np.tril(b), np.triu(b), np.take(v, [2]), np.copy(b)
np.take_along_axis(b, b.argsort(1), 1), np.compress(v > 1, v), np.extract(v > 1, v), deepcopy(b)
np.select([v > 2, v > 0], [v, -v]), np.choose([0, 1], [b[0], b[1]]), np.array_equal(b, b.T)
np.searchsorted([0.75, 2], x), np.sort(v).searchsorted(0.75, "right"), np.bincount([0, 2, 0, 1], v)
np.array([x, 1]), np.array(b, dtype=float), np.asarray([[x], [y]]), np.array(v, ndmin=2)
np.array(x), np.array([np.where(x > y, x, 0), 1]), np.roll([x, 1], 1)
np.full(2, x), np.full_like(v, 2), np.ones_like(b), np.zeros_like(v, bool), np.fromiter(v, float)
np.flip(v), np.squeeze(b[:1]), np.expand_dims(v, 0), np.atleast_1d(x), np.broadcast_to(x, 2), b.T
np.divide(v, z + [0, 1, 2, 4], out=np.ones(4), where=z + [0, 1, 2, 4] > 0), np.shape(b), np.size(b)
lsa(b), lsa(b, maximize=True), lsa(b.repeat(2, 1), True), lsa(np.vstack([b, [0, 0]]), True)
np.amax(v), np.amin(v), np.around(v), np.nonzero(b), [k for _, k in np.ndenumerate(b)]
lsa([[x, np.inf], [y, 1]]), lsa(np.zeros((2, 2)))
z[1] = x; z[2:] = b[1]; z[0] = True; z += v; z *= 0.5; out = z
z[v > 1] = y; z[[0, 0]] += 1; np.add.at(z, [1, 1], x); np.maximum(z, 1, out=z); out = z
c = b.copy(); np.fill_diagonal(c, 0); np.ravel(c)[1] += 1; np.asarray(c)[1, 0] -= y; out = c
c = v.copy(); c.sort(); np.reshape(c, (2, 2))[0] = 7; np.put(c, 1, x); c[::2].fill(y); out = c
c = (v > 1) * 1.0; c[0] = x; d = np.arange(4) / 2; d[1] = y; out = c, d
c = np.eye(2); c[0] = b[0]; out = c
c = np.zeros(4, dtype=b.dtype); c[0] = x; d = np.full(2, -1.0); d[1] = y; out = c, d
c = v.round().astype(int); d = np.zeros_like(c); d[0] = c[1]; d[1] = y; out = d
import numpy; from math import isclose; c = numpy.zeros(2); c[0] = x; out = c, isclose(x, y)
np.where(v > 1, v, 0), np.where(v > 1, v.astype(int), 0.5), np.take([x, 1], 1), np.maximum(x, 1)
max(1, x + 0.25), min(0, x), sorted([x, 0, y]), max((k for k in v), key=abs), max(x, math.nan)
c = v.astype(int); out = np.rint(c), c.dot(z + 0.5) * 2, (b > 1).dot(c[:2]), np.insert(c, 0, 1.5)
c = b.astype(int); out = KEPT["weights"].dot(c) + 1, c.dot(WEIGHTS) + 1, c.sum(initial=-0.5)
c = v.astype(int); c.flat[0] = y; c.put(1, x); np.copyto(z, c, where=v > 1); out = c, z, c.flat[1:]
c = b.astype(int); np.fill_diagonal(c, x); out = c, np.zeros(2, c.dtype), b.dtype == float
c = b.T * 2; c.ravel()[1] = 9; d = np.zeros_like(b.T); d.ravel()[1] = x; out = c, d, c.ravel("K")
c = np.eye(2); out = np.diag(c), np.rot90(c), np.einsum("ii->i", b); c[0] = b[0] = y
c = WEIGHTS.copy(); c *= b[0]; d = WEIGHTS.astype(float); d[0] = y; out = c, d, WEIGHTS.round()
c = v.astype(int).astype(object); d = np.zeros_like(c); d[0] = x; out = d, np.array(c), c + c[0]
np.r_[v, 0, x], np.c_[b, [1, 2]], np.array(deque(v)), np.argsort(deque(v)), np.digitize(v, [0.75])
z[:] = v; z[1] = None; out = np.nanargmax(z), np.nanmin(z), np.nansum(z), np.isnan(np.sign(z))
z[:] = v; z[0] = np.nan; out = np.nanargmin(z), np.nanmax(z), np.full((2, 2), b[0]), x + np.inf
y and np.max(z + 1, initial=x / y) > 2, np.sum(v, where=v > 1), np.isclose(v, [np.inf, 0, 1, 2.5])
""".strip().splitlines()

REFUSED = {
    "x * y": "multiplies",
    "v @ v": "multiplies",
    "x ** 2": "power",
    "2 ** x": "exponent",
    "x / y + 1": "ratio",
    "x // y": "divides",
    "np.sqrt(v)": "np.sqrt",
    "np.linalg.norm(v)": "norm of numpy",
    "np.ma.masked_less(v, 1)": "masked_less of numpy",
    "pd.DataFrame({'bid': v}).round()": "DataFrame of pandas",
    "KEPT['argsort']([x, y])": "argsort of numpy",
    "np.apply_along_axis(lambda k: x, 0, z)": "inside np.apply_along_axis",
    "(v / v.max()).astype(int)": "ratio",
    "round(x) - np.uint8(2)": "another type",
    "np.pad(v.astype(int), 1, 'mean')": "np.pad",
    "np.searchsorted([3, 2, 1], x)": "rising order",
    "np.percentile(v, 50)": "np.percentile",
    "math.log(x)": "real float",
    "v.astype(np.float32)": "real float",
    "WEIGHTS.__setitem__(0, x)": "real float",
    "np.frombuffer(v.tobytes())": "real float",
    "v + np.float32(1)": "another type",
    "statistics.mean(v)": ".as_integer_ratio",
    "{x: 1}": "set",
    "f'{x:.2f}'": "text",
    "str(v)": "text",
    "x.hex()": ".hex",
    "x + Decimal(1)": "Decimal",
    "range(round(x))": "--max-bid",
    "np.random.default_rng()": "generator",
    "__import__('random').Random()": "generator",
    "from time import time; out = time()": "clock",
}


def compiled(source):
    body = source if "out = " in source else f"out = {source},"
    names = dict(NAMES)
    exec(f"def f(b):\n v = b.ravel(); x, y = v[:2]; z = np.zeros(4); {body}; return out", names)
    return names["f"]


def symbolically(function, point, variables):
    run = Run(variables, point, math.inf)
    bids = np.empty(4, object)
    bids[:] = [Symbolic(run, variables.bid(each), np.float64, False) for each in variables.bids]
    try:
        with watched(None, run):
            return function(bids.reshape(2, 2).view(SymbolicArray)), run
    finally:
        if run.refusal:
            raise run.refusal


def flat(result):
    """The shapes with their types, and the entries, however they are nested."""
    if type(result) in (list, tuple):
        shapes, entries = zip(*map(flat, result), strict=True) if result else ((), ())
        return shapes, [entry for part in entries for entry in part]
    kind = result.dtype if isinstance(result, np.ndarray) else np.dtype(result.__class__)
    return (np.shape(result), kind), list(np.asarray(result, object).flat)


def assert_follows(source):
    function, variables = compiled(source), Variables(2, 2)
    real = [flat(function(bids.reshape(2, 2).copy())) for bids in GRID]

    def on_grid(form):
        columns = [np.ones(len(GRID)), *GRID.T]
        parts = (
            k * (np.floor(on_grid(variables.floored(v))) if v > 4 else columns[v])
            for v, k in form.terms
        )
        return sum(parts) / form.denominator

    left = np.ones(len(GRID), bool)
    while left.any():
        point = tuple(map(Fraction, GRID[first := np.flatnonzero(left)[-1]]))
        result, run = symbolically(function, point, variables)
        inside = np.ones(len(GRID), bool)
        for terms, signs in run.conditions:
            inside &= 2 ** (np.sign(on_grid(Form(terms))).astype(int) + 1) & signs > 0
        assert inside[first]
        shapes, entries = flat(result)
        values = np.empty((len(entries), len(GRID)))
        for row, entry in enumerate(entries):
            values[row] = on_grid(entry.form) if type(entry) is Symbolic else entry
        for place in np.flatnonzero(inside):
            assert shapes == real[place][0], GRID[place]
            assert np.allclose(values[:, place], np.array(real[place][1], float), equal_nan=True), (
                GRID[place]
            )
        left &= ~inside


@pytest.mark.parametrize("source", FOLLOWED)
def test_a_path_gives_the_real_answer_wherever_its_conditions_hold(source):
    assert_follows(source)


def test_a_forgotten_condition_would_be_seen(monkeypatch):
    monkeypatch.setattr("burnlab.analysis.proving.ordering._assume", lambda *_, **__: None)
    with pytest.raises(AssertionError):
        assert_follows("v.argmax()")


def test_each_numpy_function_that_is_followed_is_tried_above():
    words = set(re.findall(r"\w+", " ".join(FOLLOWED)))
    assert set(numpy_functions._BY_METHODS + numpy_functions._ON_OBJECTS) - words == set()


@pytest.mark.parametrize(("source", "reason"), REFUSED.items())
def test_what_cannot_be_followed_ends_the_proof_at_its_line(source, reason):
    with pytest.raises(NoProof, match=f"{re.escape(reason)}.* at <string>:2"):
        symbolically(compiled(source), POINT, Variables(2, 2))


def test_the_users_names_are_as_before_after_a_refusal():
    function = compiled("x * y")
    before = dict(function.__globals__)
    with pytest.raises(NoProof):
        symbolically(function, POINT, Variables(2, 2))
    assert function.__globals__ == before


def test_a_new_way_of_breaking_ties_in_scipy_would_be_seen(monkeypatch):
    def reversed_ties(table, maximize):
        rows, columns = linear_sum_assignment(table[:, ::-1], maximize)
        return rows, table.shape[1] - 1 - columns

    assert assignment._breaks_ties_like_scipy.__wrapped__()
    monkeypatch.setattr("scipy.optimize.linear_sum_assignment", reversed_ties)
    assert not assignment._breaks_ties_like_scipy.__wrapped__()
