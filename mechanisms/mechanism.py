"""What every mechanism provides: a draw, its expectation, and a quick way to try reports."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from copy import copy
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import ClassVar, Self, final

import numpy as np
from numpy.typing import ArrayLike

from .arrays import Floats, Holdings, Ints, with_reports
from .distribution import EnumerationError, OutcomeDistribution, enumerate_outcomes
from .errors import InconsistencyError, InputError, MechanismError, check_whole
from .fast_paths import DeclaresFastPaths
from .markets.market import CERTAIN, Market
from .outcome import Expectation, Outcome
from .seeds import fresh_seeds, generators

#: One bidder's reports (count, width) to her expected outcome under each, with `count` rows.
Trial = Callable[[Floats], Outcome]
#: A stack of bids and one of true values, to the outcome on each profile.
OnStack = Callable[[Floats, Floats], Outcome]

#: The built-in mechanisms, by name. The package fills this in, as they all import this module.
MECHANISMS: dict[str, type["Mechanism"]] = {}

#: A mechanism that states no expectation is run so many times, unless its draws have fewer ways.
_RUNS = 1000
#: So many real draws must agree with an enumeration before it is taken as exact.
_CHECKED_RUNS = 100
#: Why draws are sampled, where that is the user's choice.
ASKED_TO_SAMPLE = "that was asked for"
#: An error spells out a profile of up to so many numbers.
_SPELLED_CELLS = 1000


@dataclass(frozen=True)
class Mechanism(DeclaresFastPaths, ABC):
    """A rule that turns the bids of one market into holdings and burned payments.

    Callers use `draw`, `expect` and `against`, which check their input. A new mechanism needs only
    `run`. It may add any of four fast paths, and name them in `fast_paths`: `average`, an exact
    expectation; `average_stack`, that of many profiles at once; `resume`, one bidder's against
    rivals who are solved only once; and `draws`, many runs at once.

    Args:
        market: The goods, and how bidders value them.

    Example:
        >>> import numpy as np
        >>> from burnlab.mechanisms import Mechanism, UnitDemand
        >>> class FirstInLine(Mechanism):
        ...     def run(self, bids, rng):
        ...         holdings = np.full(len(bids), -1)  # in unit demand, -1 is nothing
        ...         holdings[0] = bids[0].argmax()
        ...         return holdings, np.zeros(len(bids))
        >>> outcome = FirstInLine(UnitDemand(2)).draw([[6, 10], [8, 7]], np.random.default_rng(0))
        >>> outcome.utilities.tolist()
        [10.0, 0.0]
    """

    name: ClassVar[str] = "mechanism"
    #: Whether it is meant to be truthful in expectation. Searches pay no heed to the claim.
    truthful: ClassVar[bool] = True
    #: Whether it knows more of a bidder than her bid, from the row of a census that she drew.
    reads_rows: ClassVar[bool] = False
    #: If it `only_draws`, the most ways that they may fall in and be enumerated. 0 always samples.
    most_ways: ClassVar[int] = _RUNS
    market: Market

    _FAST_PATHS = ("average", "average_stack", "resume", "draws")
    _RESTS_ON: ClassVar = {
        **dict.fromkeys(("average", "draws", "run_stack", "deterministic"), ("run",)),
        **dict.fromkeys(("is_exact", "only_draws"), ("average",)),
        **dict.fromkeys(("average_stack", "resume", "floor", "average_floor"), ("run", "average")),
    }

    def __post_init__(self) -> None:
        self.check_applies(None)

    @classmethod
    def objection(cls, market: Market, bidders: int | None) -> str | None:
        """Why it cannot run here, as in "needs two bidders". `bidders` is None if not yet known."""
        return None

    def check_applies(self, bidders: int | None) -> None:
        """Refuse a market or a number of bidders that it cannot take, and name those that can."""
        if bidders is not None:
            self.market.check_size(bidders)
        if reason := self._own_objection(bidders):
            # While the number of bidders is unknown, name none that needs exactly two.
            names = ", ".join(applicable(self.market, 3 if bidders is None else bidders))
            raise InputError(f"{self.name} {reason}. These apply: {names}.")

    def select(self, bidders: Ints) -> Self:
        """The same mechanism for these bidders in this order."""
        market = self.market.select(bidders)
        return self if market is self.market else self.in_market(market)

    def in_market(self, market: Market) -> Self:
        """The same mechanism in another market."""
        moved = replace(self, market=market)
        return moved if self.most_ways else moved.with_sampling()

    def with_sampling(self) -> Self:
        """The same mechanism, with draws that are sampled and never enumerated.

        Returns:
            A copy. If the mechanism states its expectation, that is still used.

        Example:
            >>> from burnlab.mechanisms import Custom, UnitDemand
            >>> raffle = Custom(UnitDemand(1), lambda bids, rng: ({rng.integers(2): 1}, None))
            >>> raffle.expect([[4], [1]]).exact, raffle.with_sampling().expect([[4], [1]]).exact
            (True, False)
        """
        same = copy(self)
        object.__setattr__(same, "most_ways", 0)
        return same

    def for_rows(self, rows: Ints) -> Self:
        """The same mechanism for bidders who drew these rows, if it `reads_rows`."""
        return self

    @final
    def draw(
        self, bids: ArrayLike, rng: np.random.Generator, values: ArrayLike | None = None
    ) -> Outcome:
        """Run the mechanism once.

        Args:
            bids: A row for each bidder, as (n, width).
            rng: The source of randomness.
            values: The true values, by which worth is judged. By default they are the bids.

        Returns:
            Who gets what in this draw, and what each burns.

        Example:
            >>> import numpy as np
            >>> from burnlab.mechanisms import VCG, UnitDemand
            >>> VCG(UnitDemand(1)).draw([[4], [1]], np.random.default_rng(0)).payments.tolist()
            [1.0, 0.0]
        """
        bids, values = self._check(bids, values, stack=False)
        return self._outcome(*self.run(bids, rng), values)

    @final
    def expect(
        self, bids: ArrayLike, values: ArrayLike | None = None, *, seed: int = 0
    ) -> Expectation:
        """The mean of `draw`.

        Args:
            bids: A profile (n, width), or a stack of them.
            values: The true values, by which worth is judged. By default they are the bids.
            seed: Fixes the sample, if the expectation is not exact.

        Returns:
            The mean outcome, which says whether it is exact and gives its errors if not.

        Example:
            >>> from burnlab.mechanisms import Copies, UnitDemand
            >>> mean = Copies(UnitDemand(2), r=2).expect([[10, 6], [8, 7], [5, 1], [4, 4]])
            >>> print(mean.exact, mean.welfare.round(9))
            True 12.25
        """
        bids, values = self._check(bids, values, stack=True)
        if bids.ndim == 2:
            return self.average(bids, values, seed)
        return self.average_stack(bids, values, seed)

    @final
    def against(
        self, bids: ArrayLike, bidder: int, values: ArrayLike | None = None, *, seed: int = 0
    ) -> Trial:
        """`expect` for one bidder, as a function of her report while the other bids stand.

        Args:
            bids: A row for each bidder, as (n, width).
            bidder: The index of the bidder whose report varies.
            values: The true values, by which worth is judged. By default they are the bids.
            seed: Fixes the sample, if the expectation is not exact.

        Returns:
            A function from her reports, as (count, width), to an `Outcome` with a row for each
            report.

        Example:
            Her value is 4, and her rival bids 1:

            >>> from burnlab.mechanisms import FirstPrice, UnitDemand
            >>> trial = FirstPrice(UnitDemand(1)).against([[4], [1]], bidder=0)
            >>> trial([[0.5], [2], [4]]).utilities.tolist()
            [0.0, 2.0, 0.0]
        """
        bids, values = self._check(bids, values, stack=False)
        check_whole("bidder", bidder, 0, len(bids) - 1)
        trial = self.resume(bids, int(bidder), values, seed)
        return lambda reports: trial(self.market.check(np.atleast_2d(reports), "reports"))

    def is_exact(self, bidders: int) -> bool:
        """Whether `expect` is exact for so many bidders, whatever they bid."""
        if self.only_draws:
            return False
        bids = self.market.from_draws(np.ones((bidders, self.market.width)))
        return self.average(bids, bids, 0).exact

    @property
    def deterministic(self) -> bool:
        """Whether it is known never to draw, so that its expectation is its outcome."""
        return False

    @property
    def only_draws(self) -> bool:
        """Whether it states no expectation, so that one must be worked out from its runs."""
        return "average" not in self.fast_paths

    @property
    def has_shortcut(self) -> bool:
        """Whether `against` is much quicker than one `expect` for each report."""
        return "resume" in self.fast_paths and not self.only_draws

    def noise(self, bids: Floats) -> float:
        """A bound on the rounding error in a bidder's utility."""
        return self.market.noise(bids)

    def floor(self, bidders: int) -> float | None:
        """The share of optimal welfare proved to be surplus on every truthful profile, if any.

        Args:
            bidders: The number of bidders.

        Returns:
            A share from 0 to 1, or None if nothing is proved.

        Example:
            >>> from burnlab.mechanisms import VCG, Copies, UnitDemand
            >>> Copies(UnitDemand(1), r=3).floor(4)  # (1 - 4/8) / (3 + 1)
            0.125
            >>> print(VCG(UnitDemand(1)).floor(4))
            None
        """
        return None

    def average_floor(self, bidders: int, c: float) -> float | None:
        """A proved floor on mean surplus over mean optimal welfare, if there is one.

        It may assume that the bidders are independent, and that no item is a bidder's favourite
        with probability above c / m.
        """
        return None

    def top_level(self, bidders: int) -> int | None:
        """The paper's r, for the mechanisms that have one."""
        return None

    @abstractmethod
    def run(self, bids: Floats, rng: np.random.Generator) -> tuple[Holdings, Floats]:
        """One draw, which is all that a subclass has to write. Callers use `draw`.

        Args:
            bids: A checked profile, as (n, width).
            rng: The only source of randomness.

        Returns:
            The holdings, in the market's compact form, and a payment for each bidder.
        """

    def average(self, bids: Floats, values: Floats, seed: int) -> Expectation:
        """The expectation for a checked profile; by default, from up to 1,000 runs."""
        # A seed for each run keeps two profiles' runs paired, however much each run draws.
        seeds = fresh_seeds(_RUNS, np.random.default_rng(seed))
        found = self.outcome_distribution(bids, seeds)
        worth = self.market.worth(values, found.allocations)
        stakes = np.maximum(self.market.scale(values), found.payments.max(axis=0))
        return found.expectation(worth, found.payments, stakes)

    def outcome_distribution(
        self, bids: Floats, seeds: Sequence[int], most: int | None = None
    ) -> OutcomeDistribution:
        """The outcomes of `run`: all of them if it `only_draws` and they are few, or else a sample.

        Args:
            bids: A checked profile.
            seeds: One for each draw of a sample. The first of them also check an enumeration.
            most: The most ways to enumerate, if that is less than `most_ways`.

        Returns:
            The outcomes with their chances, and for a sample the reason why it is one.

        Example:
            >>> from burnlab.mechanisms import Custom, UnitDemand
            >>> def raffle(bids, rng):
            ...     return {rng.choice(2, p=[0.25, 0.75]): 1}, None
            >>> mechanism = Custom(UnitDemand(1), raffle)
            >>> mechanism.outcome_distribution(np.ones((2, 1)), seeds=range(50)).chances
            array([0.25, 0.75])
        """
        reason = ASKED_TO_SAMPLE if self.only_draws else "its stated expectation does not suffice"
        if self.only_draws and self.most_ways:
            try:
                (found,) = self.enumerate_runs(
                    bids[None], min(most or self.most_ways, self.most_ways)
                )
                found.check(*(part[0] for part in self.draws(bids[None], seeds[:_CHECKED_RUNS])))
            except EnumerationError as error:
                reason = str(error)
            else:
                return found
        (allocations,), (payments,) = self.draws(bids[None], seeds)
        chances = np.full(len(seeds), 1 / len(seeds))
        return OutcomeDistribution(chances, allocations, payments, 0, reason)

    def enumerate_runs(self, bids: Floats, most: int) -> list[OutcomeDistribution]:
        """`run` on each of a stack, in each of at `most` so many ways; or an `EnumerationError`.

        Code can tell the generator from NumPy's, so `check` the result against real draws.
        """
        return enumerate_outcomes(self._one_draw, bids, most)

    def draws(self, bids: Floats, seeds: Sequence[int]) -> tuple[Floats, Floats]:
        """`run` on each of a stack and each seed: allocations (K, S, n, items) and payments."""
        runs = {place: self.run(bids[place[0]], rng) for place, rng in generators(len(bids), seeds)}
        holdings, payments = zip(*(runs[place] for place in sorted(runs)), strict=True)
        allocations = self.market.allocation(np.array(holdings)[:, None], CERTAIN)
        shape = (len(bids), len(seeds), bids.shape[1])
        return allocations.reshape(*shape, -1), np.reshape(payments, shape)

    def run_stack(
        self, bids: Floats, generators: Sequence[np.random.Generator]
    ) -> tuple[Holdings, Floats]:
        """`run` on each of a stack of profiles, each with a generator of its own."""
        holdings, payments = zip(*map(self.run, bids, generators), strict=True)
        return np.array(holdings), np.array(payments)

    def average_stack(self, bids: Floats, values: Floats, seed: int) -> Expectation:
        """`average` for each of a stack of profiles."""
        pairs = zip(bids, values, strict=True)
        return Expectation.stack([self.average(*pair, seed) for pair in pairs])

    def resume(self, bids: Floats, bidder: int, values: Floats, seed: int) -> Trial:
        """`against` for checked input; by default, a whole `average` for each report."""
        return by_stacks(partial(self.average_stack, seed=seed), bids, bidder, values)

    def fault(self, problem: str, bids: Floats) -> MechanismError:
        """The error for a mechanism that gave no usable answer to `bids`."""
        error = MechanismError(f"{self.name} {problem}. The bids were {_spelled(bids)}.")
        error.problem, error.bids = problem, bids
        return error

    def inconsistency(self, problem: str, bids: Floats) -> InconsistencyError:
        """The error for a mechanism whose two answers to `bids` contradict each other."""
        return InconsistencyError(f"{self.name} {problem}. The bids were {_spelled(bids)}.")

    def unrepeatable(self, bids: Floats, *others: Floats) -> MechanismError:
        """The error for hidden randomness, seen on `bids` or else on one of the `others`."""
        return MechanismError(
            f"{self.name} claims to be exact, but gave different answers to the same bids. "
            "If it is random, give it a parameter named rng, and draw only from that. "
            f"The bids were {' or '.join(map(_spelled, (bids, *others)))}."
        )

    def _own_objection(self, bidders: int | None) -> str | None:
        """`objection`, for a mechanism whose parameters may change it."""
        return self.objection(self.market, bidders)

    def _one_draw(self, bids: Floats, rng: np.random.Generator) -> tuple[Floats, Floats]:
        """One of `draws`: an allocation and payments."""
        holdings, payments = self.run(bids, rng)
        return self.market.allocation(np.array([[holdings]]), CERTAIN)[0], payments

    def _outcome(self, holdings: Holdings, payments: Floats, values: Floats) -> Outcome:
        holdings = holdings[None, None]
        allocation = self.market.allocation(holdings, CERTAIN)[0]
        return Outcome(allocation, self.market.value(values[None], holdings)[0, 0], payments)

    def _her_mean(self, row: Floats, holdings: Holdings, paid: Floats, chances: Floats) -> Outcome:
        """A trial's answer for her true `row`, from her outcomes as (reports, cases, 1)."""
        allocation = self.market.allocation(holdings, chances)[:, 0]
        if self.market.linear:
            worth = allocation.dot(row)
        else:
            truth = row[None, None].repeat(len(holdings), axis=0)
            worth = self.market.value(truth, holdings)[..., 0].dot(chances)
        return Outcome(allocation, worth, paid[..., 0].dot(chances))

    def _check(
        self, bids: ArrayLike, values: ArrayLike | None, *, stack: bool
    ) -> tuple[Floats, Floats]:
        bids = self.market.check(bids, stack=stack)
        values = bids if values is None else self.market.check(values, "values", stack=stack)
        if values.shape != bids.shape:
            raise InputError(f"values have the shape {values.shape}, but bids {bids.shape}.")
        if (bidders := bids.shape[-2]) not in self._accepted:
            self.check_applies(bidders)
            self._accepted.add(bidders)
        return bids, values

    @cached_property
    def _accepted(self) -> set[int]:
        """The numbers of bidders for which it is known to apply."""
        return set()


def applicable(market: Market, bidders: int | None = None) -> list[str]:
    """Find the built-in mechanisms that can run in a market.

    Args:
        market: The market.
        bidders: The number of bidders, if it is known.

    Returns:
        Their names, which are keys of `MECHANISMS`.

    Example:
        >>> from burnlab.mechanisms import Divisible, applicable
        >>> names = applicable(Divisible(2), bidders=3)
        >>> "restricted-capacity" in names, "copies" in names
        (True, False)
    """
    return [name for name, kind in MECHANISMS.items() if not kind.objection(market, bidders)]


def by_stacks(solve: OnStack, bids: Floats, bidder: int, values: Floats) -> Trial:
    """A trial that puts each report into the whole profile, and has `solve` answer the stack."""

    def hers(stack: Floats) -> list[Floats]:
        outcome = solve(stack, np.repeat(values[None], len(stack), axis=0))
        return [part[:, bidder].copy() for part in outcome.parts]

    def trial(reports: Floats) -> Outcome:
        batches = map(hers, with_reports(bids, bidder, reports))
        return Outcome(*map(np.concatenate, zip(*batches, strict=True)))

    return trial


def _spelled(bids: Floats) -> str:
    """A profile in full; or if it is too long for a message, its shape and its first rows."""
    if bids.size <= _SPELLED_CELLS:
        return str(bids.tolist())
    start = bids[: max(1, _SPELLED_CELLS // (10 * bids.shape[-1])), :_SPELLED_CELLS]
    return f"of shape {bids.shape}, and began {start.tolist()}"
