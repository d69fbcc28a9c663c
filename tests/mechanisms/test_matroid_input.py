"""What the matroids mean, and what the matroid market refuses."""

import pickle
from itertools import combinations

import numpy as np
import pytest

from burnlab.mechanisms import VCG, InputError
from burnlab.mechanisms.markets.matroid.kinds import (
    GraphicMatroid,
    LaminarMatroid,
    OracleMatroid,
    PartitionMatroid,
    UniformMatroid,
)
from burnlab.mechanisms.markets.matroid.market import WeightedMatroid

K4 = GraphicMatroid(list(combinations(range(4), 2)))
NESTED = LaminarMatroid([[0, 1], [0, 1, 2, 3]], [1, 2])


@pytest.mark.parametrize(
    ("matroid", "rank", "bases"),
    [
        (UniformMatroid(2), 2, 15),
        (PartitionMatroid([[0, 1], [2, 3, 4]], [1, 2]), 4, 2 * 3),
        (NESTED, 4, 5),
        (K4, 3, 4**2),  # Cayley's count of spanning trees
        (GraphicMatroid([[0, 0], *[[0, 1]] * 5]), 1, 5),
    ],
)
def test_ranks_and_bases(matroid, rank, bases):
    market = WeightedMatroid(6, matroids=matroid)
    assert market.quotas(2).tolist() == [rank, rank]
    assert market.scale(np.arange(6.0)) == sum(range(6 - rank, 6))
    assert sum(matroid.allows(frozenset(c)) for c in combinations(range(6), rank)) == bases
    assert pickle.loads(pickle.dumps(market)).matroids == matroid


@pytest.mark.parametrize(
    ("kind", "fields", "message"),
    [
        (UniformMatroid, [1.5], "quota must be a whole number"),
        (PartitionMatroid, [[[0, 1], [1]], [1, 1]], r"blocks\[0\] and blocks\[1\] share \{1\}"),
        (PartitionMatroid, [[[0, 1]], [1, 1]], "as many quotas"),
        (PartitionMatroid, [[0, 1], [1, 1]], r"blocks\[0\] must be a list"),
        (PartitionMatroid, [[[0, 0]], [1]], "names an item twice"),
        (LaminarMatroid, [[[0, 1], [1, 2]], [1, 1]], "cross"),
        (LaminarMatroid, [[[0, -1]], [1]], r"sets\[0\]\[1\] must be a whole number"),
        (GraphicMatroid, [[[0, 1, 2]]], "two vertices"),
        (OracleMatroid, [3], "must be a function"),
    ],
)
def test_bad_matroids(kind, fields, message):
    with pytest.raises(InputError, match=message):
        kind(*fields)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"quota": 1, "matroids": K4}, "not both"),
        ({"quota": [1, -1]}, "quota of bidder 1 is -1"),
        ({"quota": -1}, "quota"),
        ({"quota": [1, [2]]}, "quota must be one number"),
        ({"quota": []}, "empty"),
        ({"matroids": len}, "must be a Matroid"),
        ({"matroids": K4}, "3 items need an edge each"),
        ({"matroids": [UniformMatroid(1), NESTED]}, "bidder 1's laminar .* names item 3"),
    ],
)
def test_bad_markets(options, message):
    with pytest.raises(InputError, match=message):
        WeightedMatroid(3, **options)


@pytest.mark.parametrize("items", [4, 30])
@pytest.mark.parametrize(
    ("test", "message"),
    [
        (lambda bundle: len(bundle) > 0, "the empty set"),
        (lambda bundle: 0 in bundle or 1 not in bundle, "is independent, but its subset"),
        (lambda bundle: sum(1 + j % 2 for j in bundle) <= 2, "no item of the larger"),
        (lambda bundle: max(bundle) < 3, r"raised ValueError.* on \{\}"),
        (lambda bundle: None, "returned None"),
    ],
)
def test_bad_oracles(items, test, message):
    with pytest.raises(InputError, match=message):
        WeightedMatroid(items, matroids=OracleMatroid(test))


def test_a_true_matroid_passes_the_sampled_check():
    k7 = GraphicMatroid(list(combinations(range(7), 2)))
    assert WeightedMatroid(21, matroids=OracleMatroid(k7.allows)).optimal_welfare([[1] * 21]) == 6


def test_an_oracle_that_changes_its_answers_is_caught():
    answers = []
    oracle = OracleMatroid(lambda bundle: answers.pop(0) if answers else True)
    market = WeightedMatroid(2, matroids=oracle)
    answers += [True, True, True, False]
    with pytest.raises(InputError, match="not a matroid's"):
        VCG(market).expect([[2, 1]])


def test_sizes():
    market = WeightedMatroid(2, quota=[1, 2, 0])
    with pytest.raises(InputError, match="for 3 bidders, not 2"):
        VCG(market).expect(np.ones((2, 2)))
    assert market.select(np.array([2, 0])).quotas(2).tolist() == [0, 1]
    assert market.quotas(3).tolist() == [1, 2, 0]
    for matroid, bidders in ((K4, 2000), (NESTED, 200_000)):
        with pytest.raises(InputError, match="past the limit"):
            WeightedMatroid(6, matroids=matroid).check_size(bidders)


@pytest.mark.parametrize(
    ("matroid", "row", "fault"),
    [
        (NESTED, [1, 0, 1, 0, 1, 1], None),
        (NESTED, [0.5] * 6, None),
        (NESTED, [0.6, 0.6, 0, 0, 0, 0], "gets 1.2 of the items {0, 1}, but can hold only 1"),
        (NESTED, [1, 0, 1, 1, 0, 0], "gets 3 of the items {0, 1, 2, 3}, but can hold only 2"),
        (NESTED, [0, 0, 0, 0, 0, 2], "gets 2 of item 5, but can hold only one"),
        (K4, [0.5] * 6, None),
        (K4, [1, 1, 0, 1, 0, 0], "gets 3 of the items {0, 1, 3}, but can hold only 2"),
        (K4, [0.7, 0.7, 0.1, 0.7, 0, 0], "gets 2.1 of the items {0, 1, 3}, but can hold only 2"),
    ],
)
def test_infeasibility(matroid, row, fault):
    market = WeightedMatroid(6, 2, matroids=matroid)
    assert market.infeasibility(np.array([row], float)) == (fault and f"bidder 0 {fault}")
    assert "is given out" in market.infeasibility(np.array([row] * 5, float))
