"""A way to deviate, as a game: who moves, what she may do, and what an outcome is worth to her."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import ClassVar, NamedTuple, Self

import numpy as np

from ...mechanisms import Mechanism
from ...mechanisms.arrays import Bools, Floats
from ...mechanisms.seeds import fresh_seeds as fresh_seeds
from .limits import capped
from .outcomes import outcomes

#: Far above the error of floats or of an LP solver, and far below any gain that matters.
TOLERANCE = 1e-6
#: A solver errs in proportion to the largest bid, whoever makes it: by this share of the tolerance.
SPILL = 0.2
#: The most bids that one batch of evaluations holds in memory.
_BATCH_CELLS = 2_000_000

Who = tuple[int, ...]
#: Sees every evaluation: the mechanism, bids (K, n, width), allocations (K, S, n, items),
#: payments (K, S, n), and the S seeds, or None for an exact expectation.
Watcher = Callable[[Mechanism, Floats, Floats, Floats, Sequence[int] | None], None]


@dataclass(frozen=True, eq=False)
class Case:
    """A deviation to judge: everyone's true values, who deviates, and how."""

    values: Floats
    who: Who
    action: Floats
    #: The exact gain that a search has seen it make, if one has. A replay must give the same.
    promised: float | None = None


class Results(NamedTuple):
    """What the movers get (K, S, items) and pay (K, S), for K actions and S seeds."""

    got: Floats
    paid: Floats

    @classmethod
    def join(cls, parts: Sequence[Self], axis: int) -> Self:
        """Along the actions (axis 0) or the seeds (axis 1)."""
        return cls(*(np.concatenate(each, axis) for each in zip(*parts, strict=True)))


class Game:
    """One risk-neutral bidder misreports. Subclasses ask other questions.

    An action is a flat vector: here, her report. A type is the action of honest movers. The game
    is `exact` if one evaluation gives an action's expected outcome; if not, it takes a draw for
    each seed. Gains are judged against `yardstick`, or the mover's own values if those are larger.
    """

    name: ClassVar[str] = "lie"
    #: How many real bidders deviate together.
    movers: ClassVar[int] = 1
    #: Whether the claim of truthfulness covers any values, or only those that the prior draws.
    any_values: ClassVar[bool] = True

    def __init__(
        self,
        mechanism: Mechanism,
        bidders: int,
        *,
        yardstick: float = 0.0,
        tolerance: float = TOLERANCE,
        limit: float = np.inf,
    ) -> None:
        mechanism.check_applies(bidders)
        self.mechanism, self.market, self.bidders = mechanism, mechanism.market, bidders
        self.yardstick, self.tolerance, self.limit = yardstick, tolerance, limit
        self.states_mean = mechanism.is_exact(bidders)
        self.exact = self.states_mean and self._mean_suffices()
        self.watcher: Watcher | None = None
        self.evaluations = 0

    # The space of actions

    @property
    def rows(self) -> int:
        """How many reports make an action."""
        return self.movers

    @property
    def width(self) -> int:
        return len(self.money)

    @property
    def items(self) -> int:
        return self.rows * self.market.items

    @property
    def money(self) -> Floats:
        return np.tile(self.market.money, self.rows)

    def project(self, rows: Floats) -> Floats:
        reports = self.reports(rows).reshape(-1, self.market.width)
        return capped(self.mechanism, self.market.project(reports), self.limit).reshape(rows.shape)

    def exposure(self, allocation: Floats) -> Floats:
        each = allocation.reshape(*allocation.shape[:-1], self.rows, self.market.items)
        return self.market.exposure(each).reshape(*allocation.shape[:-1], self.width)

    def reports(self, actions: Floats) -> Floats:
        """Actions (..., width) as rows of reports (..., rows, market width)."""
        return actions.reshape(*actions.shape[:-1], self.rows, self.market.width)

    def truth(self, values: Floats, who: Who) -> Floats:
        """The honest action, for a profile or a stack."""
        return values[..., list(who), :].reshape(*values.shape[:-2], -1)

    def honest(self, truth: Floats) -> Floats:
        """What movers of the type `truth` report if they do not deviate: at most the limit."""
        return truth if self.limit == np.inf else self.project(truth)

    def are_types(self, actions: Floats) -> Bools:
        """Which actions are honest for movers with some values."""
        return np.ones(len(actions), np.bool_)

    def with_type(self, values: Floats, who: Who, honest: Floats) -> Floats:
        """The profile in which the action `honest` is the truth."""
        changed = values.copy()
        changed[list(who)] = self.reports(honest)[: self.movers]
        return changed

    def admits(self, known: Case, values: Floats) -> bool:
        """Whether the claim of truthfulness covers `values`, as it does those of `known`."""
        return True

    def hints(self, truth: Floats) -> list[Floats]:
        """Actions that are worth a try in this game above all."""
        return []

    # Playing

    def play(self, values: Floats, who: Who, actions: Floats, seeds: Sequence[int]) -> Results:
        """Each of `actions` against the others' true `values`: one profile, or one for each."""
        profiles = np.broadcast_to(values, (len(actions), *values.shape[-2:]))
        room = max(1, _BATCH_CELLS // profiles[0].size)
        if len(actions) * self.draws(seeds) <= room:
            return self._play(profiles, who, actions, seeds)
        if not self.exact and len(seeds) > room:
            parts = [self.play(values, who, actions, seeds[cut]) for cut in _cuts(len(seeds), room)]
            return Results.join(parts, axis=1)
        cuts = _cuts(len(actions), room // self.draws(seeds))
        return Results.join([self._play(profiles[c], who, actions[c], seeds) for c in cuts], axis=0)

    def draws(self, seeds: Sequence[int]) -> int:
        """How many outcomes an action has on these seeds."""
        return 1 if self.exact else len(seeds)

    def utilities(self, types: Floats, who: Who, results: Results) -> Floats:
        """What each of the results is worth to each of `types`, as (types, K, S)."""
        got = results.got.reshape(*results.paid.shape, self.rows, -1)
        worth = self.market.worth(self.reports(types)[:, None, None], got[None])
        payoffs: Floats = worth.sum(axis=-1) - results.paid
        return payoffs

    def pair(self, case: Case, seeds: Sequence[int]) -> tuple[Results, Floats]:
        """The results of the truth and of the deviation, and their utilities (2, S)."""
        truth = self.truth(case.values, case.who)
        actions = np.array([self.honest(truth), case.action])
        results = self.play(case.values, case.who, actions, seeds)
        return results, self.utilities(truth[None], case.who, results)[0]

    def bids(self, case: Case) -> Floats:
        """The profile that the mechanism sees under a deviation."""
        bids = case.values.copy()
        bids[list(case.who)] = self.reports(case.action)[: self.movers]
        return bids

    # Judging

    def size(self, actions: Floats) -> Floats:
        """About the most that each action claims the goods are worth."""
        sizes: Floats = self.market.scale(self.reports(actions)).sum(axis=-1)
        return sizes

    def in_utility(self, money: Floats | float) -> Floats:
        """The utility of a sure amount of money."""
        return np.asarray(money)

    def preference(self, largest: Floats) -> Floats:
        """What turns a gain on profiles with these `largest` values into a score with no unit.

        Any gain grows with the values, so a search must be held to those of the usual size.
        """
        usual = self.yardstick or largest
        ratio = np.maximum(largest, 1e-300) / np.maximum(usual, 1e-300)
        if not self.exact:  # a sampled gain is scored by its noise, and has no unit already
            return np.asarray(np.minimum(ratio, 1 / ratio) ** 0.5)
        return 1 / (self.in_utility(np.maximum(usual, 1e-300)) * np.maximum(ratio, 1) ** 1.5)

    def floor(self, own: Floats | float, largest: Floats | float) -> Floats:
        """The least gain for movers of size `own`, where `largest` is the size of any bid."""
        usual = np.maximum(np.maximum(own, self.yardstick), 1e-300)
        return self.tolerance * self.in_utility(usual) * np.maximum(1, SPILL * largest / usual)

    def rivals(self, values: Floats, who: Who) -> float:
        """The others' largest bid, if the search chose it. In a given profile it counts as 0."""
        if not (self.yardstick and self.any_values):
            return 0.0
        return float(np.delete(self.market.scale(values), who).max(initial=0))

    def least_gain(self, case: Case) -> float:
        """The most that a gain can be and still not count."""
        own, claimed = self.size(np.array([self.truth(case.values, case.who), case.action]))
        largest = max(own, claimed, self.rivals(case.values, case.who))
        noise = self.mechanism.noise(case.values) + self.mechanism.noise(self.bids(case))
        return float(self.floor(own, largest) + self.in_utility(noise))

    def worst_loss(self, types: Floats, actions: Floats) -> Floats:
        """The most that one draw can favour the truth, if payments lie between 0 and the bid."""
        if self.market.linear and self.rows == 1:
            actions = np.maximum(actions - types, 0)
        return self.size(types) + self.size(actions)

    def evaluate(
        self, mechanism: Mechanism, bids: Floats, seeds: Sequence[int]
    ) -> tuple[Floats, Floats]:
        """Allocations and payments for a stack, counted and shown to the watcher."""
        drawn = None if self.exact else seeds
        allocation, payments = outcomes(mechanism, bids, drawn)
        self.evaluations += len(bids) * self.draws(seeds)
        if self.watcher:
            self.watcher(mechanism, bids, allocation, payments, drawn)
        return allocation, payments

    def _play(self, profiles: Floats, who: Who, actions: Floats, seeds: Sequence[int]) -> Results:
        """`play` for a batch that fits in memory, with a profile for each action."""
        bids = profiles.copy()
        bids[:, list(who)] = self.reports(actions)
        return self._share(who, *self.evaluate(self.mechanism, bids, seeds))

    def _mean_suffices(self) -> bool:
        """Whether an expected allocation says what the outcome is worth to any type."""
        return self.market.linear or self.mechanism.deterministic

    @staticmethod
    def _share(rows: Sequence[int], allocation: Floats, payments: Floats) -> Results:
        got = allocation[:, :, list(rows)].reshape(*payments.shape[:2], -1)
        return Results(got, payments[:, :, list(rows)].sum(axis=2))


class Coalition(Game):
    """Two bidders report together, and share what they gain."""

    name = "coalition"
    movers = 2


def _cuts(count: int, size: int) -> list[slice]:
    return [slice(start, start + size) for start in range(0, count, size)]
