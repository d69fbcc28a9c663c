"""Strategies: how a bidder turns her values into a report."""

import inspect
import math
from collections.abc import Callable
from contextlib import suppress
from copy import copy, deepcopy
from dataclasses import dataclass
from functools import partial
from typing import TYPE_CHECKING, Any, ClassVar, Self, TypeVar

from ..mechanisms import InputError
from ..mechanisms.arrays import Floats
from ..mechanisms.errors import check_number, unknown
from .round import Deviation, Feedback, People

if TYPE_CHECKING:
    import mesa


class Strategy:
    """Override `bid`, and `observe` if it adapts. Each bidder has her own copy.

    Example:
        She raises her bid after each loss, until it beats her rival's 5.5:

        >>> from burnlab.agents import Group, Resampled, Strategy
        >>> from burnlab.sim import BurnModel
        >>> class Patient(Strategy):
        ...     factor = 0.5
        ...
        ...     def bid(self, values):
        ...         return self.factor * values
        ...
        ...     def observe(self, feedback):
        ...         if not feedback.allocation.any():
        ...             self.factor = min(1, self.factor + 0.25)
        >>> groups = [Group(1, Resampled([[8]]), Patient()), Group(1, Resampled([[5.5]]))]
        >>> BurnModel("first-price", groups, items=1).play(3).bidders[0].report.tolist()
        [6.0]
    """

    name: ClassVar[str]
    #: Whether her bids depend on earlier rounds. Having `observe` sets it.
    adapts: ClassVar[bool] = False
    #: Whether it never changes, so that bidders can share it and rounds can be played in any
    #: order. A subclass does not inherit this.
    keeps_no_state: ClassVar[bool] = False
    #: Whether `block_bids` is the same as asking each bidder. A subclass does not inherit this.
    bids_in_blocks: ClassVar[bool] = False
    #: What its gains count as, if it searches.
    deviation: ClassVar[Deviation] = Deviation.LIE

    def __init_subclass__(cls) -> None:
        cls.keeps_no_state = vars(cls).get("keeps_no_state", False)
        cls.bids_in_blocks = vars(cls).get("bids_in_blocks", False)
        cls.name = getattr(cls, "name", cls.__name__)
        if cls.observe is not Strategy.observe and "adapts" not in vars(cls):
            cls.adapts = True

    def bid(self, values: Floats) -> Floats:
        """Her standing bid, made before she sees anyone else's.

        Args:
            values: Her true values in this round, as one row.

        Returns:
            Her report, as a row of the same length. By default it is the truth.
        """
        return values

    def observe(self, feedback: Feedback) -> None:
        """Hear the outcome of a round in which she took part.

        Args:
            feedback: What she and the others bid, got and burned.
        """

    # A strategy that needs more than her values overrides these. They are given the `Bidder`.

    def bid_for(self, bidder: "mesa.Agent") -> Floats:
        """Her standing bid, which may use her `rng`, her `limit` and her `model`."""
        return self.bid(bidder.values.copy())

    def respond_for(self, bidder: "mesa.Agent") -> None:
        """See the standing bids, in `model.round.profile`, and perhaps have her `adopt` another."""

    def block_bids(self, model: "mesa.Model", people: People, rounds: range) -> Floats:
        """The bids that all `people` of these rounds would make. It is used if `bids_in_blocks`."""
        return self.bid(people.values)

    def check_applies(self, model: "mesa.Model") -> None:
        """Refuse a model in which it cannot be played."""

    def check_limit(self) -> None:
        """Refuse if it would not keep to a limit. A standing bid is scaled down to hers."""

    @property
    def mean_regret(self) -> float:
        """Her regret a round so far, if it is measured."""
        return math.nan

    @property
    def observes(self) -> bool:
        return type(self).observe is not Strategy.observe

    def own_copy(self, model: "mesa.Model") -> Self:
        """A copy for one bidder. It may refer to her model, which is not copied.

        An attribute that cannot be copied, such as an open file, is shared.
        """
        if self.keeps_no_state:
            return self
        try:
            return deepcopy(self, {id(model): model})
        except TypeError:
            twin = copy(self)
        copied: dict[int, Any] = {id(model): model, id(self): twin}
        for name, value in vars(self).items():
            # A failed copy leaves half-made objects in its memo, which must not be used again.
            memo = dict(copied)
            with suppress(TypeError):
                vars(twin)[name], copied = deepcopy(value, memo), memo
        return twin


class Bidding(Strategy):
    """Bids `function(values, **options)`: a strategy that is written as one function.

    >>> Bidding(lambda values, factor: factor * values, factor=0.5).bid(10)
    5.0
    """

    def __init__(self, function: Callable[..., Floats], /, **options: Any) -> None:
        self._bid = partial(function, **options)
        vars(self)["name"] = self._bid.func.__name__
        try:
            inspect.signature(function).bind("values", **options)
        except TypeError as error:
            rule = "must be a function of a bidder's values, or a subclass of Strategy"
            raise InputError(f"as a strategy, {self.name} {rule}: {error}.") from None

    def bid(self, values: Floats) -> Floats:
        return self._bid(values)


#: The built-in strategies, by name.
STRATEGIES: dict[str, type[Strategy]] = {}
_Kind = TypeVar("_Kind", bound=type[Strategy])


def built_in(kind: _Kind) -> _Kind:
    STRATEGIES[kind.name] = kind
    return kind


def as_strategy(given: Strategy | type[Strategy] | str) -> Strategy:
    """A strategy from its name, from a class that needs no parameters, or as it is."""
    if isinstance(given, Strategy):
        return given
    if isinstance(given, type) and issubclass(given, Strategy):
        return given()
    if not isinstance(given, str):
        raise InputError(f"strategy must be a name or a Strategy, not {given!r}.")
    if given not in STRATEGIES:
        raise unknown("strategy", given, STRATEGIES)
    return STRATEGIES[given]()


@built_in
@dataclass(frozen=True)
class Truthful(Strategy):
    """Reports her values.

    Example:
        >>> import numpy as np
        >>> from burnlab.agents import Truthful
        >>> Truthful().bid(np.array([10.0, 6.0])).tolist()
        [10.0, 6.0]
    """

    name, keeps_no_state, bids_in_blocks = "truthful", True, True


@built_in
@dataclass(frozen=True)
class Shade(Strategy):
    """Reports a fixed share of her values.

    Args:
        factor: The share, from 0 to 1.

    Example:
        >>> import numpy as np
        >>> from burnlab.agents import Shade
        >>> Shade(0.5).bid(np.array([10.0, 6.0])).tolist()
        [5.0, 3.0]
    """

    name, keeps_no_state, bids_in_blocks = "shade", True, True
    factor: float = 0.8

    def __post_init__(self) -> None:
        check_number("factor", self.factor, 0, 1)

    def bid(self, values: Floats) -> Floats:
        return self.factor * values


@built_in
@dataclass(frozen=True)
class Overbid(Strategy):
    """Reports a fixed multiple of her values.

    Args:
        factor: The multiple, which is at least 1.

    Example:
        >>> import numpy as np
        >>> from burnlab.agents import Overbid
        >>> Overbid(1.5).bid(np.array([10.0, 6.0])).tolist()
        [15.0, 9.0]
    """

    name, keeps_no_state, bids_in_blocks = "overbid", True, True
    factor: float = 1.25

    def __post_init__(self) -> None:
        check_number("factor", self.factor, 1, 1e12)

    def bid(self, values: Floats) -> Floats:
        return self.factor * values
