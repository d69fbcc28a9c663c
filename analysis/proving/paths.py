"""Follows a function from one point to its path, and holds the path against the real function."""

import traceback
from collections.abc import Callable
from contextlib import suppress
from copy import deepcopy
from dataclasses import dataclass
from fractions import Fraction
from itertools import takewhile
from operator import eq
from typing import Any, NamedTuple, Protocol

import numpy as np

from ...mechanisms import Market, Mechanism
from ...mechanisms.answers import read_payments
from ...mechanisms.arrays import Floats
from ...mechanisms.enumeration import NotEnumerable, enumerate_draws
from .arrays import SymbolicArray, as_objects, is_symbolic
from .draws import SymbolicGenerator
from .forms import Form, Variables, rational
from .run import Conditions, NoProof, OutOfTime, Point, Run, users_line
from .symbolic import Symbolic, form_of, is_dyadic
from .watching import Steps, watched

#: The real function's payments may miss a path's by this share of the largest number in sight.
_ROUNDING = 1e-9


class Function(Protocol):
    """A user's function, with its market and its other arguments."""

    @property
    def market(self) -> Market: ...
    @property
    def function(self) -> Callable[..., Any]: ...
    @property
    def takes_rng(self) -> bool: ...
    @property
    def bid_type(self) -> type: ...
    def answer(self, given: Any, rng: np.random.Generator | None) -> Any: ...
    def read(self, answer: Any, bids: Floats) -> tuple[Floats, Floats]: ...


class Share(NamedTuple):
    """One bidder's part of an outcome: an amount of each item, and her payment."""

    amounts: tuple[Fraction, ...]
    payment: Form


class Draw(NamedTuple):
    chance: float
    allocation: Floats
    payments: tuple[Form, ...]


@dataclass(frozen=True, eq=False)
class Path:
    """Wherever the `conditions` hold, as they do at `point`, the function has these `draws`.

    The point is a `close_call` if rounding errors could take the real function off the path there.
    """

    conditions: Conditions
    point: Point
    draws: list[Draw]
    close_call: bool

    def shares(self, bidder: int) -> list[Share]:
        """What she gets and pays in each draw."""
        return [
            Share(tuple(map(rational, draw.allocation[bidder].tolist())), draw.payments[bidder])
            for draw in self.draws
        ]

    def expected(self, bidder: int) -> Share:
        shares = self.shares(bidder)
        if len(shares) == 1:
            return shares[0]
        amounts, payment = [Fraction(0)] * len(shares[0].amounts), Form()
        for draw, share in zip(self.draws, shares, strict=True):
            chance = _simplest(draw.chance)
            amounts = [x + chance * more for x, more in zip(amounts, share.amounts, strict=True)]
            payment = payment.plus(share.payment.times(chance))
        return Share(tuple(amounts), payment)


@dataclass
class Follower:
    """`calls` counts the function's runs, symbolic and real."""

    function: Function
    variables: Variables
    deadline: float
    calls: int = 0

    def bids(self, point: Point) -> Floats:
        """A point as the profile that the real function would get."""
        unit = self.variables.step or 1
        return np.reshape([float(value * unit) for value in point], (-1, self.variables.width))

    def warm_up(self, bids: Floats) -> None:
        """Let a real call do the function's imports and fill its caches. Failures show later."""
        with suppress(Exception, SystemExit), watched(self._home, None, self.deadline):
            self.function.answer(self._real_bids(bids), np.random.default_rng(0))

    def follow(self, point: Point) -> tuple[Path, Steps]:
        """The path through a point, and the steps that the code takes on it; or `NoProof`."""
        run, bids = Run(self.variables, point, self.deadline), self.bids(point)
        answers, steps = self._ways(lambda: self._symbolic_bids(run), run)
        draws = [Draw(chance, *self._read(answer, run, bids)) for chance, answer in answers]
        return Path(run.conditions, point, draws, run.close_call), steps

    def is_on(self, path: Path, point: Point) -> bool:
        run = Run(self.variables, point, self.deadline)
        return all(run.holds(Form(terms), signs) for terms, signs in path.conditions)

    def difference(self, path: Path, steps: Steps, point: Point) -> str | None:
        """How the real function departs from a path at one of its points, if it does."""
        # The first call may take other steps than later ones, to fill a cache.
        return self._difference(path, steps, point) and self._difference(path, steps, point)

    @property
    def _home(self) -> Any:
        return getattr(self.function.function, "__globals__", None)

    def _real_bids(self, bids: Floats) -> Any:
        if (kind := self.function.bid_type) is float:
            return bids.copy()
        return np.array([list(map(int, row)) for row in bids], object if kind is int else kind)

    def _symbolic_bids(self, run: Run) -> Any:
        variables, whole = self.variables, self.function.bid_type is not float
        kind = self.function.bid_type if whole else np.float64
        exact = bool(variables.step) and is_dyadic(variables.step)
        bids: Any = np.empty(len(variables.bids), object)
        bids[:] = [Symbolic(run, variables.bid(each), kind, exact) for each in variables.bids]
        bids = bids.reshape(variables.bidders, variables.width)
        if kind is int:  # these are objects in the real run too
            return bids
        array = bids.view(SymbolicArray)
        array.whole = whole
        return array

    def _ways(self, given: Callable[[], Any], run: Run | None) -> tuple[list[Any], Steps]:
        """The chance and the answer of each way that the draws can fall, and the steps run."""

        def once(rng: np.random.Generator | None) -> Any:
            self.calls += 1
            if run and rng:
                rng.__class__ = SymbolicGenerator
            answer = self.function.answer(given(), rng)
            # A function may hand out the same array each time, and change it in the next call.
            return deepcopy(tuple(answer)) if rng else answer

        try:
            with watched(self._home, run, self.deadline) as steps:
                draws = self.function.takes_rng
                ways = enumerate_draws(once, Mechanism.most_ways) if draws else [(1.0, once(None))]
        except (NotEnumerable, Exception, SystemExit) as error:
            raise (run and run.refusal) or NoProof(_reason(error)) from None
        if run and run.refusal:
            raise run.refusal
        return ways, steps

    def _read(self, answer: Any, run: Run, bids: Floats) -> tuple[Floats, tuple[Form, ...]]:
        try:
            goods, money = answer
            if is_symbolic(list(goods.values()) if isinstance(goods, dict) else goods):
                raise NoProof("its allocation varies with the bids continuously, and not in steps")
            payments = tuple(map(form_of, as_objects(read_payments(money, len(bids), object)).flat))
            paid = [float(run.value(payment)) for payment in payments]
            return self.function.read((goods, paid), bids)[0], payments
        except Exception as error:
            raise NoProof(_reason(error)) from None

    def _difference(self, path: Path, steps: Steps, point: Point) -> str | None:
        run, bids = Run(self.variables, point, self.deadline), self.bids(point)
        try:
            answers, real_steps = self._ways(lambda: self._real_bids(bids), None)
            outcomes = [(chance, *self.function.read(answer, bids)) for chance, answer in answers]
        except OutOfTime:
            raise
        except (NoProof, Exception):
            return "fails"
        if real_steps != steps:
            pairs = takewhile(lambda pair: eq(*pair), zip(steps, real_steps, strict=False))
            places = [f" at {file}:{line}" for (file, line, _), _ in pairs]
            return "takes another branch" + "".join(places[-1:])
        if len(outcomes) != len(path.draws):
            return "draws in another way"
        for draw, (chance, allocation, payments) in zip(path.draws, outcomes, strict=True):
            paid = np.array([float(run.value(payment)) for payment in draw.payments])
            if abs(chance - draw.chance) + abs(allocation - draw.allocation).max() > _ROUNDING:
                return "gives another allocation"
            if abs(paid - payments).max() > _ROUNDING * max(bids.max(), abs(paid).max()):
                return "charges other payments"
        return None


def _simplest(chance: float) -> Fraction:
    """A product of chances, without the rounding errors of its steps."""
    simple = Fraction(chance).limit_denominator(10**6)
    return simple if abs(simple - chance) <= 1e-15 * chance else rational(chance)


def _reason(error: BaseException) -> str:
    line = users_line(reversed(list(traceback.walk_tb(error.__traceback__))))
    if isinstance(error, NotEnumerable):
        return f"{error}{line}"
    return f"on symbolic bids it raised {type(error).__name__}({str(error)!r:.200}){line}"
