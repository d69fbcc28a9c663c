"""`audit` with `prove`, on functions whose faults are known."""

import json
import random
import re
import sys
import uuid
from fractions import Fraction
from functools import partial

import numpy as np
import pytest
from typer.testing import CliRunner

from burnlab.analysis import assert_truthful, audit
from burnlab.analysis.proving import cover
from burnlab.analysis.proving.symbolic import form_of
from burnlab.cli.app import app
from burnlab.mechanisms import VCG, Divisible, InputError, MechanismError, MultiUnit, UnitDemand

OWN_GENERATOR = np.random.default_rng(1)


def prove(function, bidders=2, items=1, **options):
    return audit(function, bidders=bidders, items=items, prove=True, budget=200, **options)


def sale(bids, price=None):
    """The highest bid wins, at the second price unless another is given."""
    offers, paid = bids[:, 0], np.zeros(len(bids))
    paid[offers.argmax()] = np.sort(offers)[-2] if price is None else price
    return {int(offers.argmax()): 1}, paid


def kinds(result):
    return [found.kind for found in result.violations]


def test_a_proof_says_what_it_covers():
    result = prove(sale, 3)
    assert (result.verdict, result.reason, result.exact) == ("proved", None, True)
    assert (result.proof.bidders, result.proof.items) == (3, 1)
    for words in ("3 bidders and 1 item", "from 0 up", "1e-06", "exact arithmetic", "of others"):
        assert words in str(result)
    assert "no proof" not in str(result)


# Each band's place is worked out from the bids, so that no number in the code gives it away.
def narrow_band(bids):
    high, low = bids.max(), bids.min()
    return sale(bids, 0 if 0 < high - 1.7 * low - 0.123 < 1e-6 and low > 0.2 else None)


def narrow_band_by_chance(bids, rng):
    high, low = bids.max(), bids.min()
    lucky = rng.random() < 0.01 and 3.4 * low < high < 3.4 * 1.005 * low
    return sale(bids, 0 if lucky else None)


@pytest.mark.parametrize(("function", "chance"), [(narrow_band, 1), (narrow_band_by_chance, 0.01)])
def test_a_fault_in_a_narrow_band_is_found_with_its_exact_gain(function, chance):
    result = prove(function)
    lie = result.counterexample
    assert result.reason is None
    assert lie.gain == pytest.approx(chance * lie.values.min())
    assert audit(function, items=1, replay=lie.recipe()).counterexample.gain == pytest.approx(
        lie.gain
    )


def rarely(fault):
    """Second price, but at one far point the answer is `fault(bids)`."""
    return lambda bids: fault(bids) if bids[0, 0] == bids[1, 0] + 1234 == 5678 else sale(bids)


@pytest.mark.parametrize(
    ("fault", "kind"),
    [
        (lambda bids: ([1, 1], None), "infeasible"),
        (lambda bids: ([1, 0], [bids[1, 0], 1]), "irrational"),
        (lambda bids: ([1, 0], [bids[1, 0], -1]), "negative-payment"),
    ],
)
def test_a_rule_that_is_broken_at_one_point_is_found(fault, kind):
    found = {each.kind: each for each in prove(rarely(fault)).violations}
    assert found[kind].values.tolist() == [[5678], [4444]]


def test_a_fault_is_found_that_rests_on_the_type_of_an_array():
    def rebate_in_a_band(bids):
        width = np.where(bids > 1e5, bids, 0)[0]  # floats, though each entry is the integer 0
        width[0] = 0.5
        gap = bids.max() - bids.min()
        lucky = np.all([bids.min() > 5000, bids.max() < 1e5, gap > 7, gap < 7 + width[0]])
        return sale(bids, bids.min() - lucky)

    result = prove(rebate_in_a_band)
    assert (result.reason, kinds(result)) == (None, ["lie"])


def test_draws_from_arrays_are_followed_in_their_real_types():
    def sampled_price(bids, rng):
        rng.shuffle(order := np.arange(2))
        prices = rng.permutation([bids[order[1], 0], 0])
        price = rng.choice(prices, 1, p=np.ones(2) / 2)
        assert prices.dtype == price.dtype == rng.permuted(bids).dtype == float
        wins = (np.arange(2) == order[0]) & (bids[:, 0] > price)
        return wins, wins * price

    def ties_by_lot(bids, rng):
        winner, second = np.lexsort((rng.random(2), -bids[:, 0]))
        paid = rng.integers(1, size=2) * 1.0
        paid[winner] = bids[second, 0]
        return {int(winner): 1}, paid

    assert prove(sampled_price).verdict == prove(ties_by_lot).verdict == "proved"


@pytest.mark.parametrize("rare", [False, True])
def test_a_module_that_is_first_imported_in_a_proof_keeps_the_real_names(
    rare, tmp_path, monkeypatch
):
    name = f"late_{rare}"
    (tmp_path / f"{name}.py").write_text("import numpy\nKINDS = float, numpy.zeros(1)\n")
    monkeypatch.syspath_prepend(tmp_path)

    def importing(bids):
        __import__(name)
        return sale(bids)

    assert prove(rarely(importing) if rare else importing).verdict == "proved"
    kind, array = sys.modules.pop(name).KINDS
    assert (kind, type(array)) == (float, np.ndarray)


def test_a_crash_at_one_point_is_reported_as_a_crash():
    with pytest.raises(MechanismError, match=r"IndexError.*5678"):
        prove(rarely(lambda bids: bids[7]))


def test_a_rule_is_held_in_every_draw_and_not_only_on_average():
    def pays_win_or_lose(bids, rng):
        winner, paid = sale(bids)
        return winner if rng.integers(2) else {}, paid / 2

    assert kinds(result := prove(pays_win_or_lose)) == ["irrational"]
    assert "No lie pays" in str(result)
    assert prove(pays_win_or_lose, allow=["irrational"]).verdict == "proved"


def test_the_tolerance_decides_what_counts():
    def commission(bids):
        return sale(bids, bids.min() + 1e-7 * (bids.max() - bids.min()))

    assert prove(commission).verdict == "proved"
    assert kinds(prove(commission, tolerance=1e-9)) == ["lie"]


def test_a_large_maximum_excuses_no_lie_among_small_bids():
    result = prove(lambda bids: sale(bids, 0 if bids.max() < 3 else None), max_bid=1e9)
    assert (kinds(result), result.reason) == (["lie"], None)


def test_a_proof_with_draws_says_that_it_is_in_expectation():
    assert (
        "truthful in expectation" in prove(lambda bids, rng: ({rng.integers(2): 1}, None)).finding
    )


def in_cents(bids):
    cents = [round(100 * bid) for bid in bids[:, 0]]
    return sale(bids, min(cents) / 100)


def in_an_array_of_integers(bids):
    paid, order = np.zeros(2, int), np.zeros(2, int)
    order[:] = bids[:, 0].argsort()
    paid[order[1]] = np.take(bids, order)[0]
    return np.eye(2)[order[1]], paid


def capped(bids):
    return sale(bids, min(bids.min(), 50))


def only_integers(bids):
    assert all(isinstance(bid, int) for bid in bids[:, 0])
    return sale(bids)


def procure(bids):
    return {int(bids.argmin()): 1}, {int(bids.argmin()): -bids.max()}


@pytest.mark.parametrize(
    ("function", "terms"),
    [
        (in_cents, {"step": 0.01}),
        (capped, {"max_bid": 50}),
        (lambda bids: sale(bids, max(bids.min(), 2) * (bids.max() >= 2)), {"min_bid": 2}),
        (procure, {"sellers": 2}),
    ],
)
def test_the_terms_are_part_of_what_is_proved(function, terms):
    assert prove(function, **terms).verdict == "proved"
    without = prove(function)
    assert (without.verdict, without.reason) == ("violation", None)


def test_one_step_counts_however_large_the_bids():
    dear = prove(
        lambda bids: sale(bids, min(bids.max(), bids.min() + (bids.max() > 10**8))),
        step=1,
        max_bid=10**9,
    )
    assert (dear.counterexample.gain, dear.reason) == (1, None)


@pytest.mark.parametrize("function", [only_integers, in_an_array_of_integers])
def test_a_function_that_wants_integers_gets_symbolic_ones(function):
    assert prove(function, step=1).verdict == "proved"


def test_a_real_integer_takes_a_path_for_each_value():
    result = prove(lambda bids: sale(bids, [0, 1, 2, 3][int(bids.min())]), step=1, max_bid=3)
    assert result.verdict == "proved"


def test_marginal_values_fall_in_multi_unit():
    def first_unit_only(bids):
        # Right only because nobody's second number is above her first.
        return {int(bids.max(axis=1).argmax()): 1}, sale(bids)[1]

    assert audit(
        first_unit_only, market=MultiUnit(2), bidders=2, prove=True, budget=200
    ).proof.proved


def test_coalitions_are_decided_too():
    def posted(bids):
        return bids[:, 0] > 1, 1.0 * (bids[:, 0] > 1)

    options = {"against": "coalition", "prove": True, "budget": 200, "bidders": 2}
    assert audit(posted, market=UnitDemand(1, 2), **options).verdict == "proved"
    assert kinds(audit(sale, items=1, **options)) == ["coalition"]


def swallows(bids):
    try:
        rich = np.log1p(bids.max()) > 20
    except BaseException:
        rich = False
    return sale(bids, 0 if rich else None)


def asks_the_type(bids):
    return sale(
        bids, 0 if type(bids) is np.ndarray and bids.max() == 12345.5 + bids.min() else None
    )


def free_beside_a_fortune(bids, whose):
    return [wins := bids[0, 0] >= 0.5, 0], [0.5 * (wins and bids[whose, 0] < 1e7), 0]


def enclosing(numpy):
    return lambda bids: sale(numpy.asarray(bids))


def endless(bids):
    while True:
        pass


def from_the_module(bids):
    return sale(bids, 0 if OWN_GENERATOR.random() < 1e-12 else None)


@pytest.mark.parametrize(
    ("function", "options", "reason"),
    [
        (swallows, {}, "np.log1p of a number that depends on the bids at .*test_verdicts.py:"),
        (asks_the_type, {}, "takes another branch at .*test_verdicts.py:"),
        (from_the_module, {}, "another generator"),
        (lambda bids: sale(bids, 0 if random.random() < 1e-12 else None), {}, "another generator"),
        (lambda bids: sale(bids, 0 if uuid.uuid4().int == 7 else None), {}, "another generator"),
        (lambda bids: sale(bids, 2 * min(sys.float_info.max, bids.min() / 2)), {}, "cannot add"),
        (enclosing(np), {}, "outer function"),
        (partial(free_beside_a_fortune, whose=0), {}, "very large bid"),
        (partial(free_beside_a_fortune, whose=1), {}, "very large bid"),
        (rarely(endless), {"time_limit": 0.3}, "time limit"),
        (lambda bids, rng: sale(bids, 0 if rng.normal() > 9 else None), {}, "rng.normal"),
        (lambda bids: sale(bids, int(100 * bids.min()) / 100), {"step": 0.01}, "use round"),
        (lambda bids: (bids.clip(0, 1) / 2, None), {}, "allocation varies"),
        (sale, {"time_limit": 0.001}, "time limit"),
        (sale, {"against": "sybil"}, "only lie and coalition"),
        (VCG, {}, "not a plain function"),
        (sale, {"market": Divisible(1, curve="sqrt")}, "not linear"),
    ],
)
def test_what_is_left_open_says_why_and_falls_back_on_the_search(function, options, reason):
    result = prove(function, **options)
    assert result.verdict != "proved"
    assert re.search(reason, result.reason)
    assert result.reason in str(result)
    assert result.drawn.profiles > 0


def test_a_lie_that_only_exact_arithmetic_has_is_no_accusation_and_no_proof(monkeypatch):
    monkeypatch.setattr(cover, "_OTHER_POINTS", 1)
    monkeypatch.setattr("burnlab.analysis.proving.solver._EFFORT", 5000)

    def below_rounding(bids):
        high, low = bids.max(), bids.min()
        return sale(bids, 0 if low > 1 and 0 < high - low < 1e-30 * low else None)

    result = prove(below_rounding)
    assert result.verdict == "none-found"
    assert "rounding errors decide" in result.reason


def test_a_lie_that_only_floats_have_is_found_by_the_search_after_the_proof():
    def absorbed(bids):
        return sale(bids, 0 if bids.max() > 0 and (bids.max() + 0.1) - 0.1 != bids.max() else None)

    assert prove(absorbed).verdict == "violation"


def test_the_real_function_would_expose_a_wrong_symbolic_run(monkeypatch):
    monkeypatch.setattr("burnlab.analysis.proving.paths.form_of", lambda x: form_of(x * 0.999))
    assert "charges other payments" in prove(sale).reason


def test_paths_that_leave_a_gap_prove_nothing(monkeypatch):
    followed = cover.Cover._confirmed
    generic = (Fraction(2), Fraction(1))
    monkeypatch.setattr(cover.Cover, "_confirmed", lambda self, _: followed(self, generic))
    assert prove(sale, time_limit=0.2).verdict == "none-found"


def test_a_lie_is_found_among_endless_paths():
    def ascending_clock(bids):
        price = 0
        while (bids > price).all():
            price += 0.25
        return sale(bids, min(price, bids.max()))

    result = prove(ascending_clock)
    assert (kinds(result), result.reason) == (["lie"], None)


def test_the_command_follows_a_function_into_another_file(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "prices_of_mine.py").write_text(
        "from numpy import zeros\n"
        "def charge(bids):\n"
        "    paid = zeros(len(bids))\n"
        "    paid[bids.argmax()] = sorted(bids[:, 0])[-2]\n"
        "    return paid\n"
    )
    (tmp_path / "mine.py").write_text(
        "import prices_of_mine\n"
        "def auction(bids):\n"
        "    return {int(bids.argmax()): 1}, prices_of_mine.charge(bids)\n"
    )
    command = "audit mine.py:auction --items 1 --prove --budget 200 --json --out proof"
    done = CliRunner().invoke(app, command.split())
    printed = json.loads(done.stdout)
    assert (done.exit_code, printed["verdict"], printed["reason"]) == (0, "proved", None)
    assert printed["proof"]["bidders"] == 3
    assert "Proved" in (tmp_path / "proof" / "report.html").read_text(encoding="utf-8")


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"prove": True, "bids": [[1], [2]]}, "leave out bids"),
        ({"time_limit": 5}, "needs --prove"),
        ({"prove": True, "time_limit": -1}, "time_limit"),
    ],
)
def test_bad_options_are_refused(options, message):
    with pytest.raises(InputError, match=message):
        audit(sale, **options)


def test_without_the_solver_it_says_what_to_install(monkeypatch):
    monkeypatch.setitem(sys.modules, "z3", None)
    with pytest.raises(InputError, match="pip install z3-solver"):
        prove(sale)


def test_an_assertion_with_prove_needs_the_proof():
    with pytest.raises(AssertionError, match="No proof was reached"):
        assert_truthful(VCG, items=1, prove=True, budget=200)
