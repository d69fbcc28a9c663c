"""One symbolic run: the point that decides its comparisons, and the conditions that they set."""

import math
import sys
import time
import traceback
from collections.abc import Callable, Iterable, Sequence
from fractions import Fraction
from functools import lru_cache, wraps
from types import FrameType
from typing import NoReturn, ParamSpec, TypeVar

from ...mechanisms.libraries import is_library
from .forms import ONE, Form, Terms, Variables

P = ParamSpec("P")
T = TypeVar("T")

#: A condition allows a form a set of signs, which is a sum of these.
NEGATIVE, ZERO, POSITIVE = 1, 2, 4
ANY_SIGN = NEGATIVE | ZERO | POSITIVE
_OPPOSITE = (0, 4, 2, 6, 1, 5, 3, 7)
#: Floats may get the sign of a sum wrong if it is below one part in so many of its terms.
_CLOSE_CALL = 10**9

#: The signs that each of some forms may have. Forms that differ by a factor share one entry.
Conditions = tuple[tuple[Terms, int], ...]
#: The value of each of the bids' variables.
Point = tuple[Fraction, ...]


class NoProof(BaseException):
    """Ends a proof, for this reason. It is no `Exception`, so that the user's code lets it pass."""


class OutOfTime(NoProof):
    """The proof has passed its deadline."""


def users_line(frames: Iterable[tuple[FrameType, int]]) -> str:
    """As in " at mine.py:7", for the first of the frames that is not a library's."""
    places = ((frame.f_code.co_filename, line) for frame, line in frames)
    return next((f" at {file}:{line}" for file, line in places if not is_library(file)), "")


def untraced(work: Callable[P, T]) -> Callable[P, T]:
    """For what runs none of the user's code. Under a tracer it would take three times as long."""

    @wraps(work)
    def quickly(*given: P.args, **options: P.kwargs) -> T:
        if (tracer := sys.gettrace()) is None:
            return work(*given, **options)
        sys.settrace(None)
        try:
            return work(*given, **options)
        finally:
            sys.settrace(tracer)

    return quickly


class Run:
    """Answers each question about a form as it stands at `point`, and notes what it has assumed.

    Every answer holds wherever the `conditions` do. `close_call` says whether rounding errors could
    have changed one at this very point.
    """

    def __init__(self, variables: Variables, point: Sequence[Fraction], deadline: float) -> None:
        self.variables, self._deadline = variables, deadline
        # Whole numbers over one denominator are ten times as quick as fractions.
        self._unit = math.lcm(*(value.denominator for value in point))
        self._values = dict(enumerate((int(value * self._unit) for value in point), start=1))
        self._values[ONE] = self._unit
        self._signs: dict[Terms, int] = {}
        self.close_call = False
        self.refusal: NoProof | None = None

    @property
    def conditions(self) -> Conditions:
        return tuple(sorted(self._signs.items()))

    def value(self, form: Form) -> Fraction:
        """What a form is at this point. That holds nowhere else, so it may only guide a choice."""
        return Fraction(sum(self._parts(form)), form.denominator * self._unit)

    def holds(self, form: Form, signs: int) -> bool:
        """Whether a form has one of these signs."""
        holds = bool(self._sign(form) & signs)
        self._note(form, signs if holds else ANY_SIGN - signs)
        return holds

    def sign(self, form: Form) -> int:
        self._note(form, sign := self._sign(form))
        return sign

    def floor(self, form: Form) -> Form:
        floor = self.variables.floor(form)
        for side in (0, 1):
            self._sign(form.plus(floor.plus(Form.of(side)), -1))
        return floor

    def refuse(self, reason: str) -> NoReturn:
        """End the proof, even if the user's code catches everything."""
        self.refusal = self.refusal or NoProof(reason + users_line(traceback.walk_stack(None)))
        raise self.refusal

    def _parts(self, form: Form) -> list[int]:
        values = self._values
        if form.terms and form.terms[-1][0] >= self.variables.bids.stop:
            for variable, _ in form.terms:
                if variable not in values and (inner := self.variables.floored(variable)):
                    values[variable] = math.floor(self.value(inner)) * self._unit
        return [k * values[variable] for variable, k in form.terms]

    def _sign(self, form: Form) -> int:
        if time.monotonic() > self._deadline:
            self.refusal = OutOfTime()
            raise self.refusal
        total = sum(parts := self._parts(form))
        if not self.close_call and abs(total) * _CLOSE_CALL < sum(map(abs, parts)):
            self.close_call = True
        return POSITIVE if total > 0 else NEGATIVE if total else ZERO

    def _note(self, form: Form, signs: int) -> None:
        if not form.is_constant:
            terms, negated = _direction(form.terms)
            signs = _OPPOSITE[signs] if negated else signs
            self._signs[terms] = self._signs.get(terms, ANY_SIGN) & signs


@lru_cache(maxsize=2**14)
def _direction(terms: Terms) -> tuple[Terms, bool]:
    """The same for all multiples of a form, and whether this one is a negative multiple."""
    factor = math.gcd(*(k for _, k in terms)) * (1 if terms[-1][1] > 0 else -1)
    return tuple((variable, k // factor) for variable, k in terms), factor < 0
