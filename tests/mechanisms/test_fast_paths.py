"""Fast paths are declared, and a subclass that loses one is told once."""

from dataclasses import dataclass

import cloudpickle
import numpy as np
import pytest
from numpy.testing import assert_allclose

from burnlab.mechanisms import (
    MARKETS,
    MECHANISMS,
    VCG,
    AllPay,
    Copies,
    Custom,
    Divisible,
    InputError,
    Mechanism,
    Mixture,
    MultiUnit,
    UnitDemand,
)
from burnlab.mechanisms.fast_paths import _tell_once
from burnlab.mechanisms.mixtures.components import Free

ONE, BIDS = UnitDemand(1), np.array([[4.0], [1.0]])
ALL = ("average", "average_stack", "resume")
#: What each built-in mechanism needs besides a market, or in place of the usual one.
SETTINGS = {
    "restricted-capacity": {"market": Divisible(1)},
    "uniform-price": {"market": MultiUnit(1)},
    "posted-price": {"price": 0.5},
    "bayesian-optimal": {"prior": [1, 4]},
    "tuned": {"weights": {Free(): 1}, "bidders": 2},
    "custom": {"function": lambda bids: ([[1], [0]], [0, 0])},
}
KINDS = MECHANISMS | {"tuned": Mixture, "custom": Custom}


@pytest.fixture(autouse=True)
def _nothing_told_yet():
    _tell_once.cache_clear()


def toll(self, bids, rng):
    """Nobody gets anything, and each burns a seventh of her bid."""
    return self.market.holdings(np.zeros(bids.shape)), bids[:, 0] / 7


@pytest.mark.parametrize("name", KINDS)
def test_every_path_of_a_subclass_follows_its_run(name, caplog):
    kind = type("Toll", (KINDS[name],), {"run": toll})
    mechanism = kind(**{"market": ONE} | SETTINGS.get(name, {}))
    assert_allclose(mechanism.expect(BIDS).payments, [4 / 7, 1 / 7])
    assert_allclose(mechanism.expect([BIDS]).payments, [[4 / 7, 1 / 7]])
    assert_allclose(mechanism.against(BIDS, 1)([14]).payments, [2])
    assert_allclose(mechanism.draws(BIDS[None], [0])[1], [[[4 / 7, 1 / 7]]])
    assert kind.fast_paths == ()
    assert mechanism.only_draws
    assert not any([mechanism.has_shortcut, mechanism.deterministic, mechanism.is_exact(2)])
    assert mechanism.floor(2) is None
    (told,) = caplog.messages
    assert told.startswith("Toll overrides run, so it loses")
    assert "average" in KINDS[name].fast_paths
    assert f"write fast_paths = {KINDS[name].fast_paths} in the class" in told


def test_it_is_told_once_however_often_it_is_defined_or_inherited(caplog):
    for _ in range(3):

        class Toll(VCG):
            run = toll

    class Renamed(Toll):
        name = "renamed"

    Renamed(ONE).expect(BIDS)
    assert len(caplog.records) == 1
    assert Renamed.fast_paths == ()


def test_a_declaration_keeps_the_fast_paths_but_no_floor(caplog):
    @dataclass(frozen=True)
    class Logged(Copies):
        fast_paths = ALL

        def run(self, bids, rng):
            return super().run(bids, rng)

    class Renamed(Logged):
        name = "renamed"

    for mechanism in (Logged(ONE, r=1), cloudpickle.loads(cloudpickle.dumps(Renamed(ONE, r=1)))):
        assert mechanism.expect(BIDS).exact
        assert mechanism.expect(BIDS).utilities.tolist() == [2.5, 0.25]
        assert mechanism.has_shortcut
        assert mechanism.floor(2) is None
    assert not caplog.records

    class Toll(Logged):
        run = toll

    assert Toll.fast_paths == ()
    assert len(caplog.records) == 1


@pytest.mark.parametrize("declared", [(), ("average",), "average", ["resume", "average"]])
def test_a_class_has_just_what_it_declares_and_is_told_nothing(declared, caplog):
    mechanism = type("Fewer", (VCG,), {"fast_paths": declared})(ONE)
    assert mechanism.with_sampling().expect(BIDS).exact == ("average" in declared)
    assert mechanism.has_shortcut == ("resume" in declared)
    assert type(mechanism).average_stack is Mechanism.average_stack
    assert not caplog.records


@pytest.mark.parametrize(
    ("body", "words"),
    [
        ({"fast_paths": ("resum",)}, "unknown fast path of Mine 'resum'. Did you mean 'resume'"),
        ({"fast_paths": ("draws",)}, r"declares the fast paths \('draws',\), but has \(\)"),
        ({"fast_paths": (), "resume": lambda *_: None}, r"but has \('resume',\)"),
    ],
)
def test_a_false_declaration_is_refused(body, words):
    with pytest.raises(InputError, match=words):
        type("Mine", (VCG,), body)


def test_a_new_average_is_kept_and_loses_what_rests_on_it(caplog):
    class Wrapped(VCG):
        def average(self, bids, values, seed):
            return super().average(bids, values, seed)

    assert Wrapped.fast_paths == ("average",)
    assert "overrides average, so it loses the fast paths that it would inherit: " in caplog.text
    assert "average_stack, resume. " in caplog.text
    assert "If not, write fast_paths = ('average',)." in caplog.text


class Resumes(Mechanism):
    """VCG with a sampled expectation, but with its own `resume` and a floor."""

    def run(self, bids, rng):
        return VCG(self.market).run(bids, rng)

    def resume(self, bids, bidder, values, seed):
        return VCG(self.market).resume(bids, bidder, values, seed)

    def floor(self, bidders):
        return 0.0


def test_a_new_run_loses_resume_also_where_the_average_is_sampled():
    class Toll(Resumes):
        run = toll

    assert Resumes.fast_paths == ("resume",)
    assert_allclose(Toll(ONE).against(BIDS, 0)([14]).payments, [2])
    assert Toll(ONE).floor(2) is None


def test_one_parents_fast_path_does_not_serve_the_others_run():
    class Quick(VCG):
        resume = Resumes.resume

    class Toll(VCG):
        run = toll

    class Both(Quick, Toll):
        pass

    assert_allclose(Both(ONE).against(BIDS, 0)([14]).payments, [2])


def test_a_mixin_may_bring_a_fast_path(caplog):
    class Quick:
        resume = Resumes.resume

    class Mixed(Quick, VCG):
        pass

    assert Mixed.resume is Resumes.resume
    assert not caplog.records


def test_a_new_sale_loses_the_mean_of_the_old_one(caplog):
    class HalfPay(AllPay):
        def _sale(self, bids, rng):
            return super()._sale(bids, rng)[0], bids / 2

    assert_allclose(HalfPay(ONE).expect(BIDS).payments, [2, 0.5])
    assert_allclose(HalfPay(ONE).against(BIDS, 1)([3]).payments, [1.5])
    assert "overrides _sale, so" in caplog.text


def test_a_charge_that_reads_the_rivals_bids_loses_resume():
    class Flat(VCG):
        def _charge(self, bids, solution):
            return 0 * solution.payments + bids.mean(axis=(1, 2))[:, None, None]

    assert_allclose(Flat(ONE).against(BIDS, 1)([2]).payments, [3])


def test_a_market_with_a_new_solver_loses_resume(caplog):
    class HalfPrice(UnitDemand):
        def vcg(self, bids, copies):
            solution = super().vcg(bids, copies)
            return solution._replace(payments=solution.payments / 2)

    assert HalfPrice.fast_paths == ("choose", "serve")
    assert_allclose(VCG(HalfPrice(1)).against(BIDS, 0)([3]).payments, [0.5])
    assert "overrides vcg, so" in caplog.text


def test_no_built_in_class_has_lost_a_fast_path():
    for name, kind in (MECHANISMS | MARKETS).items():
        assert "resume" in kind.fast_paths, name
