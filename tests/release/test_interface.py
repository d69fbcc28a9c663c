"""Today's interface is a compatible superset of the released one."""

import abc
import json
import sys
import types
from dataclasses import dataclass
from pathlib import Path

import pytest
from release import interface

RELEASE = Path(__file__).with_name("0.1.0")
RELEASED = json.loads((RELEASE / "interface.json").read_bytes())


def test_python_names_members_and_signatures():
    released, examples = RELEASED["python"], interface.instances()
    breaks = [each for path in released for each in interface.name_breaks(path, released, examples)]
    assert not breaks, "\n".join(breaks)


def test_documented_attributes_of_results_whose_class_is_not_public():
    tuning = interface.resolve("burnlab.scenarios.tune")("values.csv", draws=20)
    assert isinstance(tuning.mechanism, interface.resolve("burnlab.mechanisms.Mixture"))
    contest = interface.resolve("burnlab.agents.equilibria.tullock_equilibrium")(costs=[1, 1])
    assert contest.efforts == pytest.approx([1 / 4, 1 / 4])


@pytest.mark.parametrize("command", RELEASED["commands"])
def test_flags_and_arguments(command):
    today = interface.commands()[command]
    assert list(interface.flag_breaks(RELEASED["commands"][command], today)) == []


def test_the_names_that_list_prints():
    today = interface.answer("list")
    for kind, names in RELEASED["names"].items():
        assert set(names) <= today[kind].keys()


def test_json_fields(unrendered):
    for line, released in RELEASED["json"].items():
        assert set(released) - interface.fields(interface.answer(line)) == set(), line
    for name, file in (("audit.json", "audit"), ("claims.json", "claims")):
        stored, today = (json.loads(Path(each, name).read_bytes()) for each in (RELEASE, file))
        assert interface.fields(stored) - interface.fields(today) == set(), name


@pytest.mark.parametrize("name", RELEASED["scenarios"])
def test_scenario_keys_and_their_defaults(name):
    points = RELEASED["scenarios"][name]
    today = interface.written_out(interface.scenarios("keys.toml")[name])
    assert list(interface.missing(points, today)) == []
    for point in points:
        assert list(interface.missing([point], interface.written_out(point))) == []


# The comparisons can fail.


@pytest.mark.parametrize(
    ("today", "compatible"),
    [
        ("(a, b=1, *, c=2)", True),
        ("(a=0, b=1, d=3, *, c=2, e=4)", True),
        ("(a, b=1, c=2, **rest)", True),
        ("(x, b=1, *, c=2)", False),
        ("(a, d=3, b=1, *, c=2)", False),
        ("(a, *, b=1, c=2)", False),
        ("(a, /, b=1, *, c=2)", False),
        ("(a, b=5, *, c=2)", False),
        ("(a, b, *, c=2)", False),
        ("(a, b=1)", False),
        ("(a, b=1, *, c=2, d)", False),
    ],
)
def test_a_changed_signature(today, compatible):
    assert interface.accepts("(a, b=1, *, c=2)", today) == compatible


def test_variable_arguments_must_stay_where_they_are():
    assert not interface.accepts("(*a, **b)", "(*a)")
    assert not interface.accepts("(*a)", "(b=1, *a)")


@pytest.mark.parametrize(
    ("target", "planted", "words"),
    [
        ("scenarios.show", None, "burnlab.scenarios.show is gone"),
        ("agents.equilibria.all_pay_bids", None, "all_pay_bids is gone"),
        ("scenarios.show", lambda scenario: "", "show(name) is now (scenario)"),
        ("agents.PRIORS", {}, "PRIORS['iid'] is gone"),
        ("mechanisms.Copies.expect", lambda self, bids: 0, "Copies.expect(bids, "),
        ("scenarios.Results.complete", None, "Results.complete is gone"),
        ("scenarios.Results.complete", lambda self: True, "between a method and an attribute"),
        ("mechanisms.RunError", Exception, "RunError is no longer a"),
    ],
)
def test_a_planted_break_of_a_name(monkeypatch, target, planted, words):
    released, examples = RELEASED["python"], interface.instances()
    if planted is None:
        monkeypatch.delattr(f"burnlab.{target}")
    else:
        monkeypatch.setattr(f"burnlab.{target}", planted, raising=False)
    paths = [path for path in released if f"burnlab.{target}.".startswith(f"{path}.")]
    assert words in " ".join(interface.name_breaks(*paths, released, examples))


def test_a_class_may_move_but_not_lose_a_field_or_demand_a_method(monkeypatch):
    @dataclass
    class Moved(abc.ABC):
        report: object
        gain: float

        @abc.abstractmethod
        def explain(self): ...

    monkeypatch.setitem(sys.modules, "elsewhere", types.SimpleNamespace(Response=Moved))
    released = {"elsewhere.Response": RELEASED["python"]["burnlab.agents.Response"]}
    assert list(interface.name_breaks("elsewhere.Response", released, {})) == [
        "elsewhere.Response(report, gain, evaluations) is now (report, gain)",
        "elsewhere.Response.explain is newly abstract",
        "elsewhere.Response.evaluations is gone",
    ]


def test_a_lost_instance_attribute():
    examples = interface.instances()
    model = next(each for each, names in examples.values() if "records" in names)
    del model.records
    breaks = interface.name_breaks("burnlab.sim.BurnModel", RELEASED["python"], examples)
    assert "burnlab.sim.BurnModel.records is gone" in breaks


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"--seed": None}, "--seed is gone"),
        ({"--seed": {"takes": "nothing", "default": 0}}, "--seed took value, and takes nothing"),
        ({"--seed": {"takes": "value", "default": 1}}, "--seed no longer defaults to 0"),
        ({"--seed": {"takes": "value", "required": True}}, "--seed no longer defaults to 0"),
        ({"--new": {"takes": "value", "required": True}}, "--new is new and required"),
        ({"--new": {"takes": "value", "default": None}}, ""),
    ],
)
def test_a_changed_flag(change, words):
    released = RELEASED["commands"]["burnlab reproduce"]
    assert " ".join(interface.flag_breaks(released, released | change)) == words


def test_a_changed_field_or_default():
    released, today = {"a": [{"b": 1, "c": 2}]}, {"a": [{"b": 5, "d": 2}]}
    assert interface.fields(released) - interface.fields(today) == {"a[].c"}
    assert list(interface.missing(released, today)) == [".a.0.b was 1, and is 5", ".a.0.c is gone"]
