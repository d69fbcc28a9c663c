"""Every public name gives its parameters, its result and an example, which test_docstrings runs."""

import inspect
import re
from dataclasses import dataclass
from importlib import import_module

import pytest

PACKAGES = ["mechanisms", "agents", "sim", "analysis", "scenarios"]
#: By package and name, since two packages may use one name.
PUBLIC = {
    f"{package}.{name}": each
    for package in PACKAGES
    for name in import_module(f"burnlab.{package}").__all__
    if callable(each := getattr(import_module(f"burnlab.{package}"), name))
}
#: The methods that users call or write. The others are held only to what they do document.
MAIN_METHODS = {
    "Mechanism": "draw expect against floor run",
    "Market": "check optimal_welfare worth infeasibility",
    "Bundles": "row",
    "Steps": "rows",
    "Matroid": "allows rank",
    "Rounding": "chance draw",
    "Ironing": "of",
    "Distribution": "quantile sample",
    "Prior": "sample",
    "Population": "sample",
    "Strategy": "bid observe",
    "BurnModel": "step play",
    "Records": "rounds groups bidders bids",
    "Audit": "to_dict",
    "Counterexample": "recipe",
    "Landscape": "at table figure",
    "Allocation": "holding to_dict",
    "FinishedRun": "table equilibria to_dict",
    "Preset": "build_population",
}


def section(subject, heading):
    """The text under a heading of its own docstring, not of one that it inherits."""
    text = inspect.cleandoc(subject.__doc__ or "")
    found = re.search(rf"^{heading}:\n((?:(?: .*)?(?:\n|$))+)", text, re.MULTILINE)
    return found[1] if found else ""


def entries(subject, heading):
    """The names that a section describes."""
    return set(re.findall(r"^    \**(\w+): +\S", section(subject, heading), re.MULTILINE))


def commented_fields(kind):
    """The fields with a `#:` comment, which the API reference shows too."""
    own = (each for each in kind.__mro__ if each.__module__.split(".")[0] in ("burnlab", "tests"))
    return set(re.findall(r"^    #: .+\n    (\w+):", "".join(map(inspect.getsource, own)), re.M))


def parameter_faults(subject):
    try:
        names = inspect.signature(subject).parameters
    except ValueError:  # an exception that takes a message, as any does
        names = {}
    real = {name for name in names if name not in ("self", "cls") and name[0] != "_"}
    args, attributes = entries(subject, "Args"), entries(subject, "Attributes")
    missing = real - args - attributes
    if missing and inspect.isclass(subject):
        missing -= commented_fields(subject)
        # The ends of an interval go with its figure.
        missing -= {f"{name}_{end}" for name in real for end in ("low", "high")}
    stale = (args - real) | (attributes - real - set(dir(subject)))
    return [f"{name} is not described" for name in sorted(missing)] + [
        f"{name} is described, but does not exist" for name in sorted(stale)
    ]


def faults(subject, owner=None):
    """What a docstring lacks. A method may share the example of its class, the `owner`."""
    found = parameter_faults(subject)
    returns = not inspect.isclass(subject) and inspect.signature(subject).return_annotation
    if returns and not section(subject, "(?:Returns|Yields)"):
        found.append("no result is described")
    shared = re.search(rf"(\.|def ){subject.__name__}\(", section(owner, "Examples?"))
    if ">>> " not in section(subject, "Examples?") and not shared:
        found.append("there is no example")
    return found


@pytest.mark.parametrize("name", PUBLIC)
def test_a_public_name_is_documented(name):
    subject = PUBLIC[name]
    found = {name: faults(subject)}
    for method in MAIN_METHODS.get(name.partition(".")[2], "").split():
        found[method] = faults(getattr(subject, method), subject)
    for method, function in inspect.getmembers_static(subject, inspect.isfunction):
        if section(function, "Args"):
            found.setdefault(method, parameter_faults(function))
    assert {where: each for where, each in found.items() if each} == {}


@pytest.mark.parametrize("name", ["analysis.Proof", "agents.Solution", "analysis.Tuning"])
def test_what_the_main_calls_return_is_public(name):
    assert name in PUBLIC


def test_the_main_methods_belong_to_public_classes():
    assert MAIN_METHODS.keys() <= {name.partition(".")[2] for name in PUBLIC}


@dataclass
class Careless:
    """Its fields are described in each of the two ways, or not at all.

    Attributes:
        listed: A field.
        gone: A former field.
    """

    listed: int
    #: Another field.
    commented: int
    forgotten: int

    def double(self, number: int, *, new: bool) -> int:
        """Twice a number.

        Args:
            number: Any number.
            old: A former parameter.

        Example:
            Words alone do not run.
        """


def test_each_kind_of_fault_is_found():
    assert faults(Careless) == [
        "forgotten is not described",
        "gone is described, but does not exist",
        "there is no example",
    ]
    assert faults(Careless.double, Careless) == [
        "new is not described",
        "old is described, but does not exist",
        "no result is described",
        "there is no example",
    ]
