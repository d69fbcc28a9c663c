"""The audit of code as it is deployed: it reads rankings, draws by itself, or crashes."""

import json
import random
import subprocess
import sys
from contextlib import suppress

import deployed as real
import numpy as np
import pytest
from auditing import ONE, kinds, replayed
from school_choice import immediate_acceptance

from burnlab.analysis import assert_truthful, audit
from burnlab.mechanisms.errors import MechanismError

# The global generators are what some of these tests are about.
# ruff: noqa: NPY002


@pytest.mark.parametrize("seed", range(3))
def test_school_choice_is_told_in_rankings_without_ties(seed):
    result = audit(immediate_acceptance, bidders=3, budget=800, seed=seed)
    found = result.counterexample
    assert result.ordinal
    assert (np.sort([*found.values, found.report]) == [1, 2, 3]).all()
    lied = found.values.copy()
    lied[found.bidder] = found.report
    seats = (immediate_acceptance(bids, [1, 1, 1])[0] for bids in (found.values, lied))
    honest, deviant = (each[found.bidder] for each in seats)
    assert found.values[found.bidder, deviant] > found.values[found.bidder, honest]
    order = " > ".join(f"item {j}" for j in np.argsort(-found.report))
    assert f"If she ranks {order}, she gets item {deviant}" in found.story


def test_rankings_start_at_the_minimum_bid():
    result = audit(immediate_acceptance, bidders=3, step=1, min_bid=5, max_bid=9, budget=600)
    assert result.ordinal
    assert (np.sort(result.counterexample.values) == [5, 6, 7]).all()


def test_a_rule_that_reads_more_than_order_is_told_in_numbers():
    def keenest_first(bids):
        return real.dictatorship(bids, np.argsort(-bids.max(axis=1)).tolist())

    assert_truthful(real.dictatorship, budget=400)
    result = audit(keenest_first, bidders=3, budget=600)
    assert (kinds(result), result.ordinal) == (["lie"], False)


def test_a_lottery_over_rankings_gets_values_without_ties():
    result = audit(real.random_boston, bidders=3, budget=12_000)
    found = result.counterexample
    assert (result.ordinal, result.exact) == (True, False)
    assert all(len(set(row) - {0}) == 3 for row in [*found.values, found.report])


def test_one_items_answer_among_three_is_noticed():
    assert "pass --items 1" in str(audit(real.second_price, budget=400))


@pytest.mark.parametrize(
    ("function", "found"), [(real.random_ties, []), (real.random_discount, ["lie"])]
)
def test_global_generators_are_seeded_and_restored(function, found):
    results = []
    for seed in (1, 2):
        random.seed(seed)
        np.random.seed(seed)
        results.append(audit(function, **ONE | {"budget": 1500}))
        assert random.random() == random.Random(seed).random()
        assert np.random.random() == np.random.RandomState(seed).random()
    assert results[0].to_dict() == results[1].to_dict()
    assert (kinds(results[0]), results[0].exact) == (found, False)
    for lie in results[0].violations:
        assert replayed(function, lie, seed=9).max_gain == pytest.approx(lie.gain)


def test_a_grid_proves_nothing_of_a_function_that_draws():
    def harmless(bids):
        random.random()
        return real.second_price(bids)

    options = {"items": 1, "bidders": 2, "grid": [0, 1]}
    assert "That is no proof" in str(assert_truthful(harmless, **options))
    with pytest.raises(MechanismError, match="parameter named rng"):
        audit(real.random_ties, **options)


def test_a_function_that_seeds_itself_stays_exact():
    def same_every_time(bids):
        random.seed(7)
        return real.random_ties(bids)

    assert assert_truthful(same_every_time, **ONE).exact


def test_a_certain_gain_of_a_function_that_draws_at_ties_needs_no_draws():
    def surcharged(bids):
        wins, payments = (real.second_price if np.ptp(bids) else real.random_ties)(bids)
        return wins, {i: paid + (bids[i, 0] % 2) for i, paid in payments.items()}

    options = {"step": 1, "max_bid": 10_000, "allow": "irrational", "budget": 3000}
    result = audit(surcharged, bids=[[9001], [50]], **options)
    assert (result.exact, result.max_gain, result.counterexample.draws) == (False, 1, 0)


PROGRAM = """
import json, sys
for line in sys.stdin:
    bids = json.loads(line)
    winner = bids.index(max(bids)) if max(bids) <= 500 else sys.exit()
    print(json.dumps([{winner: 1}, {winner: sorted(bids)[-2]}]), flush=True)
"""


def test_a_program_behind_a_pipe_passes_and_its_death_is_told():
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
    command = [sys.executable, "-c", PROGRAM]
    with suppress(BrokenPipeError), subprocess.Popen(command, **pipes) as program:

        def piped(bids):
            print(json.dumps([int(bid) for bid in bids[:, 0]]), file=program.stdin, flush=True)
            return json.loads(program.stdout.readline())

        assert_truthful(piped, step=1, max_bid=500, **ONE)
        with pytest.raises(MechanismError, match=r"JSONDecodeError.*--max-bid") as caught:
            audit(piped, step=1, **ONE)
        assert caught.value.bids.max() > 500


def test_a_crash_is_shrunk_and_points_to_the_innermost_line():
    helpers = {"np": np}
    source = "def price(offers):\n    return np.max([x for x in offers if x < max(offers)])\n"
    exec(compile(source, "pricing.py", "exec"), helpers)

    def wrapper(bids):
        return [0, 0, 0], [0 * helpers["price"](bids[:2, 0]), 0, 0]

    random.seed(1)
    with pytest.raises(MechanismError, match=r"ValueError.* at pricing\.py:2\.") as caught:
        audit(wrapper, **ONE)
    assert not caught.value.bids.any()
    assert random.random() == random.Random(1).random()
