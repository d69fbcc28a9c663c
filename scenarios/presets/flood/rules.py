"""From a scenario's `rules` to defences: built in, a user's controller, or any mechanism."""

import copy
import inspect
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from functools import partial
from numbers import Real
from typing import Any

from ....agents.class_state import ClassState
from ....mechanisms import MECHANISMS, Mechanism, UnitDemand
from ....mechanisms.custom import raised
from ....mechanisms.errors import InputError, MechanismError, unknown
from ....sim.flood.controllers import Period
from ....sim.flood.defences import QUEUES, SALES, Defence, Defences
from ....sim.flood.mechanism_sales import MechanismSale
from ....sim.flood.sales import slots_for_sale
from ....sim.flood.settings import MAX_DIFFICULTY
from ...config.code import is_reference
from ...config.inputs import Inputs
from ...config.mechanisms import labels, load_mechanism
from ...config.schema import as_table, at
from ...storage.tuned_file import is_tuned
from ..preset import MAX_RULES, Rules

#: Beyond this, a period's total effort would leave the range of exact floats far behind.
_MAX_POSTED = 1e18
#: A function with a parameter of one of these names is a mechanism, unless `role` says otherwise.
_MECHANISM_PARAMETERS = {"bids", "values", "reports", "supply"}

#: Makes a rule's defence, given a way to get the fixed difficulty, which may take a search.
Maker = Callable[[Callable[[], float]], Defence]


def entries_of(rules: Rules) -> dict[str, dict[str, Any]]:
    """Each rule's table without its label, by that label."""
    if not 1 <= len(rules) <= MAX_RULES:
        raise InputError(f"rules should list one or more rules, and at most {MAX_RULES}.")
    entries = [dict(as_table(entry, "name")) for entry in rules]
    if not all(isinstance(entry.get("name"), str) for entry in entries):
        raise InputError('rules: each table needs a name, as in name = "tor".')
    found = dict(zip(labels(entries, {}, "rules"), entries, strict=True))
    for label, entry in found.items():
        entry.pop("label", None)
        if label in (*QUEUES, *SALES) and label != entry["name"]:
            problem = f"{label} is a rule of this study. Label {entry['name']} otherwise."
            raise InputError(f"rules: {problem}")
    return found


def maker_of(label: str, entry: Mapping[str, Any], defences: Defences, inputs: Inputs) -> Maker:
    """Checks one entry of `rules`, and loads any code that it names."""
    options = dict(entry)
    name, role = options.pop("name"), options.pop("role", None)
    if name == "fixed" and options.keys() == {"difficulty"}:
        own = options["difficulty"]
        if type(own) is not int or not 0 <= own <= MAX_DIFFICULTY:
            problem = f"difficulty should be a whole number from 0 to {MAX_DIFFICULTY:,}"
            raise InputError(f"rules: {label}: {problem}, not {own!r}.")
        return lambda _: defences.fixed(own)
    if name in (*QUEUES, *SALES) and not options:
        if name == "fixed":
            return lambda difficulty: defences.fixed(difficulty())
        return lambda _: defences.named(name)
    if not (name in MECHANISMS or is_reference(name) or is_tuned(name)):
        if name in (*QUEUES, *SALES):
            but = " but difficulty" * (name == "fixed")
            raise InputError(f"rules: {name} takes no parameters here{but}. Set the study's keys.")
        raise unknown("rule", name, dict.fromkeys([*QUEUES, *SALES, *MECHANISMS]))
    with at(f"rules: {label}"):
        if role not in (None, "controller", "mechanism"):
            raise InputError(f"role should be 'controller' or 'mechanism', not {role!r}.")
        code = inputs.load(name) if is_reference(name) and not is_tuned(name) else None
        if code is None or (role or _role(code)) == "mechanism":
            market = UnitDemand(1, slots_for_sale(defences.service, defences.puzzle))
            mechanism = load_mechanism(name, market, options, inputs=inputs)
            mechanism.check_applies(3)  # a sale has any number of bidders
            return lambda _: MechanismSale(mechanism, defences.puzzle)
        make = partial(OwnController.fresh, name, code, options)
        _check_signature(name, make().function)
        return lambda difficulty: replace(defences.fixed(difficulty()), controller=make)


@dataclass(frozen=True)
class OwnController:
    """A user's controller, whose faults become errors that point to her line."""

    name: str
    function: Callable[[Period], Any]
    class_state: ClassState

    @classmethod
    def fresh(cls, name: str, code: Any, options: Mapping[str, Any]) -> "OwnController":
        """A class is instantiated and an object copied, so that no run sees another's state."""
        if not callable(code):
            rule = "a controller must be a function of the period, or a class with __call__"
            raise InputError(f"{name} is of the type {type(code).__name__}, but {rule}.")
        try:
            options = copy.deepcopy(options)
            if isinstance(code, type):
                return cls(name, code(**options), ClassState([code]))
            return cls(name, partial(copy.deepcopy(code), **options), ClassState([type(code)]))
        except (Exception, SystemExit) as error:
            raise MechanismError(f"making {name} {raised(error)}.") from error

    def __call__(self, period: Period) -> float:
        try:
            answer = self.function(period)
        except (Exception, SystemExit) as error:
            raise self._fault(raised(error), period) from error
        self.class_state.check()
        if isinstance(answer, bool) or not isinstance(answer, Real):
            raise self._fault(f"must return a difficulty, not {answer!r:.200}", period)
        if answer < 0 or not answer <= _MAX_POSTED:
            raise self._fault(f"returned {answer}, not from 0 to {_MAX_POSTED:g}", period)
        return float(answer)

    def _fault(self, problem: str, period: Period) -> MechanismError:
        return MechanismError(f"{self.name} {problem}. It was given {period}.")


def _role(code: Any) -> str:
    if isinstance(code, type):
        return "mechanism" if issubclass(code, Mechanism) else "controller"
    try:
        parameters = inspect.signature(code).parameters
    except (TypeError, ValueError):
        return "controller"
    return "mechanism" if parameters.keys() & _MECHANISM_PARAMETERS else "controller"


def _check_signature(name: str, controller: Any) -> None:
    if not callable(controller):
        raise InputError(f"{name} needs a method __call__(self, period).")
    try:
        inspect.signature(controller).bind(None)
    except TypeError as error:
        fix = 'If it is a mechanism, call its first parameter bids, or set role = "mechanism".'
        raise InputError(f"{name} cannot be called with a period alone: {error}. {fix}") from None
    except ValueError:  # partial's way to say that an option fits no parameter
        if isinstance(controller, partial) and controller.keywords:
            given = ", ".join(controller.keywords)
            raise InputError(f"{name} does not take all of these parameters: {given}.") from None
