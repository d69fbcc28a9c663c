"""The exceptions that burnlab raises on purpose, and the checks that raise them."""

import math
from collections.abc import Iterable, Sequence
from difflib import get_close_matches
from numbers import Integral, Real
from typing import Any


class BurnlabError(Exception):
    """The root of burnlab's exceptions.

    Example:
        >>> from burnlab.mechanisms import BurnlabError, UnitDemand
        >>> try:
        ...     UnitDemand(items=0)
        ... except BurnlabError as error:
        ...     print(type(error).__name__)
        InputError
    """


class InputError(BurnlabError, ValueError):
    """Bad input. The message names the place, the cause and the fix.

    Example:
        >>> from burnlab.mechanisms import VCG, InputError, UnitDemand
        >>> try:
        ...     VCG(UnitDemand(1)).expect([[4], [-1]])
        ... except InputError as error:
        ...     print(error)
        bids: bidder 1, item 0 is -1, but must be a number from 0 to 1e+100.
    """


class MechanismError(InputError):
    """A user's mechanism raised, or gave no usable answer. The message has the bids.

    Example:
        >>> from burnlab.mechanisms import Custom, MechanismError, UnitDemand
        >>> try:
        ...     Custom(UnitDemand(1), lambda bids: 1 / 0).expect([[4], [1]])
        ... except MechanismError as error:
        ...     print(error.bids.tolist())
        [[4.0], [1.0]]
    """

    #: Where they are known: the fault in words, the profile that shows it, and the seeds drawn.
    problem: str = ""
    bids: Any = None
    seeds: Sequence[int] | None = None


class RunError(BurnlabError):
    """A run failed after it had started.

    Example:
        Catching it also catches a failed check of burnlab's own figures:

        >>> from burnlab.mechanisms import InconsistencyError, RunError
        >>> issubclass(InconsistencyError, RunError)
        True
    """


class InconsistencyError(RunError):
    """Two ways to compute one outcome disagree, so neither can be trusted. It names the bids.

    Example:
        This subclass draws twice the payments that it claims to expect:

        >>> from burnlab.mechanisms import VCG, InconsistencyError, UnitDemand
        >>> from burnlab.sim import BurnModel
        >>> class Doubled(VCG):
        ...     fast_paths = VCG.fast_paths
        ...
        ...     def run(self, bids, rng):
        ...         holdings, payments = super().run(bids, rng)
        ...         return holdings, 2 * payments
        >>> try:
        ...     BurnModel(Doubled(UnitDemand(1)), bidders=2).play(1).check_draws()
        ... except InconsistencyError as error:
        ...     print(str(error).split(":")[0])
        vcg has draws that miss its expectation
    """


class SharedStateWarning(UserWarning):
    """A user's strategy or controller changed something that all its copies share."""


class TableWarning(UserWarning):
    """A user's table was read, but part of it may not mean what it was taken to mean.

    Example:
        >>> import warnings
        >>> from burnlab.scenarios import read_table
        >>> rows = [["name", "age", "bed"], ["Ida", 30, 6], ["Jo", 40, 2], ["Kim", 35, 2]]
        >>> with warnings.catch_warnings(record=True, action="always") as heard:
        ...     table = read_table(rows)
        >>> heard[0].category.__name__, "'age' looks like an age" in table.warnings[0]
        ('TableWarning', True)
    """


def unknown(what: str, name: object, known: Iterable[str]) -> InputError:
    """The error for a name that is not among `known`, with the likeliest correction."""
    choices = list(known)
    close = get_close_matches(str(name).lower(), choices, n=1)
    hint = f" Did you mean {close[0]!r}?" if close else ""
    offer = f"Choose from: {', '.join(choices)}." if choices else "There are none to set."
    return InputError(f"unknown {what} {name!r}.{hint} {offer}")


def check_whole(name: str, value: object, low: int, high: int) -> None:
    """Refuse anything but a whole number from `low` to `high`."""
    whole = isinstance(value, Integral) and not isinstance(value, bool)
    if not (whole and low <= int(value) <= high):  # type: ignore[call-overload]
        raise InputError(f"{name} must be a whole number from {low:,} to {high:,}, not {value!r}.")


def check_number(
    name: str, value: object, low: float, high: float = math.inf, *, above: bool = False
) -> None:
    """Refuse anything but a finite number from `low` to `high`; `above` rules out `low` itself."""
    number = float(value) if isinstance(value, Real) and not isinstance(value, bool) else math.nan
    if math.isfinite(number) and (number > low if above else number >= low) and number <= high:
        return
    start = f"above {low:g}" if above else f"of at least {low:g}"
    end = f" and at most {high:g}" if math.isfinite(high) else ""
    raise InputError(f"{name} must be a number {start}{end}, not {value!r}.")
