"""A way to deviate, as a game: who moves, what she may do, and what an outcome is worth to her."""

import zlib
from collections.abc import Callable, Sequence
from copy import copy
from dataclasses import dataclass
from typing import ClassVar, Self

import numpy as np

from ...mechanisms import Mechanism
from ...mechanisms.arrays import Bools, Floats, batches
from ...mechanisms.custom import CHANGED_INPUT, raised
from ...mechanisms.distribution import EnumerationError, OutcomeDistribution
from ...mechanisms.errors import BurnlabError, MechanismError, RunError
from ..costs import within
from .domain import UNRESTRICTED, Domain
from .results import Outcomes, Payoffs, Received, one_by_one

#: Far above the error of floats or of an LP solver, and far below any gain that matters.
TOLERANCE = 1e-6
#: A solver errs in proportion to the largest bid, whoever makes it: by this share of the tolerance.
SPILL = 0.2
#: Where bids have a step, this share of one always counts: up to the maximum bid, or if there is
#: none, up to so many times the usual values. Beside larger bids a solver may err by a step.
_STEP_SHARE, _STEP_REACH = 0.1, 10
#: Nor does a step count if it is below this share of a bid, which adding up floats can lose.
ROUNDING = 1e-12

Who = tuple[int, ...]
Seeds = Sequence[int]
#: Draws a profile of values.
Sampler = Callable[[np.random.Generator], Floats]
#: Sees every evaluation: the mechanism, bids (K, n, width), allocations (K, S, n, items),
#: payments (K, S, n), and the S seeds, or None for an exact expectation. Where draws are
#: enumerated, a profile comes once for each of its outcomes, and there are no seeds.
Watcher = Callable[[Mechanism, Floats, Floats, Floats, Seeds | None], None]


@dataclass(frozen=True, eq=False)
class Case:
    """A deviation to test: everyone's true values, who deviates, and how."""

    values: Floats
    who: Who
    action: Floats
    #: The exact gain that a search has seen it make, if one has. A replay must give the same.
    promised: float | None = None


class Game:
    """One risk-neutral bidder misreports. Subclasses ask other questions.

    An action is a flat vector: here, her report. A type is the action of honest movers. The game
    is `exact` if one evaluation gives an action's expected outcome; if not, it takes a draw for
    each seed. Gains are judged against `yardstick`, or the mover's own values if those are larger.
    No report offers more than `limit`, and the mechanism is asked only about bids in `domain`.

    The last `sellers` rows hold costs, so what they are allocated counts against them. Their
    payments need not lie between 0 and the bid, and neither need anyone's if `any_payments`.

    A case is `replayable` if it can be measured without draws: if the game is exact, or if the
    mechanism states an exact expectation that has the movers' utilities. The replay is `estimated`
    if the mechanism turns out to sample that expectation.

    A game that `enumerates` is exact though the mechanism only draws: it runs the mechanism in each
    way that the draws can fall. Each run is an evaluation, and an action takes about `cost`. If it
    meets a profile where that cannot be done, it raises `EnumerationError`.
    """

    name: ClassVar[str] = "lie"
    #: How many real bidders deviate together.
    movers: ClassVar[int] = 1
    #: Whether the claim of truthfulness covers any values, or only those that the prior draws.
    any_values: ClassVar[bool] = True
    #: Whether the movers' utilities are those in the mechanism's expectation, summed.
    stated_utility: ClassVar[bool] = True
    identities = 0

    def __init__(
        self,
        mechanism: Mechanism,
        bidders: int,
        *,
        yardstick: float = 0.0,
        tolerance: float = TOLERANCE,
        limit: float = np.inf,
        domain: Domain = UNRESTRICTED,
        sellers: int = 0,
        any_payments: bool = False,
    ) -> None:
        mechanism.check_applies(bidders)
        self.mechanism, self.market, self.bidders = mechanism, mechanism.market, bidders
        self.yardstick, self.tolerance, self.limit = yardstick, tolerance, limit
        self.domain, self.sellers, self.any_payments = domain, sellers, any_payments or sellers > 0
        self.rows = self.movers + self.identities  # the reports that make an action
        self.money = np.concatenate([self.market.money] * self.rows)
        self.width, self.items = len(self.money), self.rows * self.market.items
        self.states_mean = self._states_mean()
        self.exact = self.states_mean and self._mean_suffices()
        self.replayable = self.exact or (self.states_mean and self.stated_utility)
        self.evaluations, self.estimated = 0, False
        self.watcher: Watcher | None = None
        self.enumerates, self.cost, self.most_ways = False, 1, mechanism.most_ways
        #: The seeds of real draws that check each enumeration. With none, a batch gets one draw.
        self.check_seeds: Seeds = ()

    def with_enumeration(self, enumerates: bool) -> Self:
        """A copy that enumerates the draws of a mechanism that only draws, or samples them."""
        game = copy(self)
        game.enumerates = game.exact = game.replayable = enumerates
        game.cost = 1
        return game

    # The space of actions

    def valid(self, rows: Floats) -> Floats:
        """The nearest valuations that the market takes, within the domain."""
        rows = self.market.project(rows)
        return self.domain.nearest(rows, self.market.money) if self.domain.restricted else rows

    def project(self, rows: Floats) -> Floats:
        """The valid actions nearest to `rows`."""
        reports = self.valid(rows.reshape(-1, self.market.width))
        if self.limit < np.inf:
            reports = within(self.mechanism, reports, self.limit, ties=True)
        return reports.reshape(rows.shape)

    def exposure(self, allocation: Floats) -> Floats:
        """How much each number of an action counts in the worth of an allocation."""
        if self.rows == 1:
            return self.market.exposure(allocation)
        each = allocation.reshape(*allocation.shape[:-1], self.rows, self.market.items)
        return self.market.exposure(each).reshape(*allocation.shape[:-1], self.width)

    def reports(self, actions: Floats) -> Floats:
        """Actions (..., width) as rows of reports (..., rows, market width)."""
        return actions.reshape(*actions.shape[:-1], self.rows, self.market.width)

    def present(self, actions: Floats) -> Bools:
        """Which reports take part, as (..., rows). A false identity that bids nothing does not."""
        bidding = self.market.scale(self.reports(actions)) > 0
        return np.asarray(bidding | (np.arange(self.rows) < self.movers))

    def truth(self, values: Floats, who: Who) -> Floats:
        """The movers' type, for a profile or a stack."""
        return values.take(who, axis=-2).reshape(*values.shape[:-2], -1)

    def honest(self, values: Floats, who: Who) -> Floats:
        """The movers' action if they do not deviate: the truth, scaled down to the limit."""
        truth = self.truth(values, who)
        return truth if self.limit == np.inf else self.project(truth)

    def are_types(self, actions: Floats) -> Bools:
        """Which actions are honest for movers with some values."""
        return np.asarray(~self.present(actions)[:, self.movers :].any(axis=1))

    def with_action(self, values: Floats, who: Who, action: Floats) -> Floats:
        """The profile with an action in the movers' rows, and without false identities."""
        changed = values.copy()
        changed[list(who)] = self.reports(action)[: self.movers]
        return changed

    def admits(self, known: Case, values: Floats) -> bool:
        """Whether the claim of truthfulness covers `values`, as it does those of `known`."""
        return True

    def hints(self, truth: Floats) -> list[Floats]:
        """Actions that are worth a try in this game above all."""
        return []

    # Playing

    def play(self, values: Floats, who: Who, actions: Floats, seeds: Seeds) -> Received:
        """Each of `actions` against the others' true `values`: one profile, or one for each."""
        profiles = np.broadcast_to(values, (len(actions), *values.shape[-2:]))
        size, draws = profiles[0].size * self.cost, self.draws(seeds)
        if len(cuts := batches(draws, size)) > 1:  # the draws of one action would fill the memory
            return Received.join([self.play(values, who, actions, seeds[c]) for c in cuts], axis=1)
        cuts = batches(len(actions), size * draws)
        parts = [self._play(profiles[cut], who, actions[cut], seeds) for cut in cuts]
        return parts[0] if len(parts) == 1 else Received.join(parts, axis=0)

    def draws(self, seeds: Seeds) -> int:
        """How many utilities an action has on these seeds."""
        return 1 if self.exact else len(seeds)

    def utilities(self, types: Floats, who: Who, results: Received) -> Floats:
        """What each of the results is worth to each of `types`, as (types, K, S).

        Enumerated outcomes are valued one by one, and S is 1: their expected utility.
        """
        return results.expected(self._utilities(types, who, results))

    def _utilities(self, types: Floats, who: Who, results: Received) -> Floats:
        got = results.got.reshape(*results.paid.shape, self.rows, -1)
        worth = self.market.worth(self.reports(types)[:, None, None], got[None])
        if self.sellers:
            worth = worth * self.signs[list(who)]
        return np.asarray(worth.sum(axis=-1) - results.paid)

    @property
    def signs(self) -> Floats:
        """1 for each buyer, and -1 for each seller."""
        return np.repeat([1.0, -1.0], [self.bidders - self.sellers, self.sellers])

    def payoffs(self, values: Floats, who: Who, actions: Floats, seeds: Seeds) -> Payoffs:
        """`play` on one profile, with the utilities of the movers' true type."""
        results = self.play(values, who, actions, seeds)
        utilities = self.utilities(self.truth(values, who)[None], who, results)[0]
        return Payoffs(*results.means(), utilities)

    def pair(self, case: Case, seeds: Seeds) -> Payoffs:
        """The payoffs of honesty and of the deviation, on the same seeds."""
        actions = np.array([self.honest(case.values, case.who), case.action])
        return self.payoffs(case.values, case.who, actions, seeds)

    def replay(self, case: Case) -> Payoffs:
        """`pair` for a `replayable` case, in expectation and by the mechanism's plain path."""
        if not self.stated_utility or self.sellers or self.enumerates:
            return self.pair(case, ())
        self.evaluations += 2
        honest = self.with_action(case.values, case.who, self.honest(case.values, case.who))
        profiles = self._guarded(np.array([honest, self.bids(case)]))
        mean = self.mechanism.expect(profiles, [case.values] * 2)
        got, paid, _ = Outcomes(mean.allocation[:, None], mean.payments[:, None]).share(case.who)
        return Payoffs(got, paid, mean.utilities[:, list(case.who)].sum(axis=1, keepdims=True))

    def bids(self, case: Case) -> Floats:
        """The profile that the mechanism sees under a deviation."""
        return self.with_action(case.values, case.who, case.action)

    # What counts as a gain

    def size(self, actions: Floats) -> Floats:
        """About the most that each action claims the goods are worth."""
        return np.asarray(self.market.scale(self.reports(actions)).sum(axis=-1))

    def in_utility(self, money: Floats | float) -> Floats:
        """The utility of a sure amount of money."""
        return np.asarray(money)

    def score_factor(self, largest: Floats) -> Floats:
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
        floor = self.tolerance * self.in_utility(usual) * np.maximum(1, SPILL * largest / usual)
        return self.below_a_step(floor, own, largest)

    def below_a_step(self, slack: Floats, own: Floats | float, largest: Floats | float) -> Floats:
        """`slack`, lowered so that one step always counts, unless the tolerance was raised."""
        if not self.least_step:
            return slack
        size = np.maximum(own, largest)
        lowered = np.minimum(slack, np.maximum(self.least_step, ROUNDING * size))
        return np.where(size <= self.step_reach(own), lowered, slack)

    @property
    def least_step(self) -> float:
        """The part of a step that counts as a gain, whatever the values; or 0 if none does."""
        return _STEP_SHARE * (self.domain.step or 0) * (self.tolerance <= TOLERANCE)

    def step_reach(self, own: Floats | float) -> Floats | float:
        """The largest bid beside which `least_step` counts."""
        return np.inf if self.domain.max_bid else _STEP_REACH * (self.yardstick or own)

    def least_gain(self, case: Case) -> float:
        """The most that a gain can be and still not count."""
        own, claimed = self.size(np.array([self.truth(case.values, case.who), case.action]))
        largest = max(own, claimed)
        if self.yardstick and self.any_values:  # the search chose the others' bids too
            largest = np.delete(self.market.scale(case.values), case.who).max(initial=largest)
        noise = self.mechanism.noise(case.values) + self.mechanism.noise(self.bids(case))
        return float(self.floor(own, largest) + self.in_utility(noise))

    def worst_loss(self, types: Floats, actions: Floats) -> Floats:
        """The most that one draw can favour the truth, if payments lie between 0 and the bid."""
        if self.any_payments:
            return self.size(types) + self.size(actions) + self.yardstick
        if self.market.linear and self.stated_utility and self.rows == 1:
            actions = np.maximum(actions - types, 0)
        return self.size(types) + self.size(actions)

    def worst_loss_of(self, case: Case) -> float:
        """With `any_payments`, it allows each mover one as large as any bid, in either sign."""
        loss = float(self.worst_loss(self.truth(case.values, case.who), case.action))
        if self.any_payments:
            loss += 2 * self.rows * float(self.in_utility(self.market.scale(case.values).max()))
        return loss

    # Asking the mechanism

    def ask(self, mechanism: Mechanism, bids: Floats, seeds: Seeds | None) -> tuple[Floats, Floats]:
        """The `outcomes` of a stack, counted."""
        if self.enumerates and seeds is None:
            return Outcomes.padded(self.distributions(mechanism, bids)).means()
        self.evaluations += len(bids) * (1 if seeds is None else len(seeds))
        return outcomes(mechanism, self._guarded(bids), seeds)

    def distributions(self, mechanism: Mechanism, bids: Floats) -> list[OutcomeDistribution]:
        """The enumerated outcomes of a stack, counted, and checked against real draws."""
        try:
            found = mechanism.enumerate_runs(self._guarded(bids), self.most_ways)
        except EnumerationError as error:
            self.evaluations += error.calls
            raise
        self.evaluations += sum(each.ways for each in found)
        seed = zlib.crc32(bids.tobytes())  # so that the check takes nothing from a search's stream
        for row in range(len(bids)) if self.check_seeds else [seed % len(bids)]:
            (allocations,), (payments,) = self.ask(
                mechanism, bids[[row]], self.check_seeds or [seed]
            )
            found[row].check(allocations, payments)
        return found

    def evaluate(self, mechanism: Mechanism, bids: Floats, seeds: Seeds) -> tuple[Floats, Floats]:
        """Allocations and payments for a stack, counted and shown to the watcher."""
        return self._outcomes_of(mechanism, bids, seeds).means()

    def _outcomes_of(self, mechanism: Mechanism, bids: Floats, seeds: Seeds) -> Outcomes:
        """`evaluate`, but with enumerated outcomes kept apart."""
        if self.enumerates:
            found = self.distributions(mechanism, bids)
            if self.watcher:
                self.watcher(mechanism, *one_by_one(bids, found), None)
            return Outcomes.padded(found)
        drawn = None if self.exact else seeds
        allocation, payments = self.ask(mechanism, bids, drawn)
        if self.watcher:
            self.watcher(mechanism, bids, allocation, payments, drawn)
        return Outcomes(allocation, payments)

    def _guarded(self, bids: Floats) -> Floats:
        """No verdict may rest on a bid outside the domain, whichever search has made it."""
        if self.domain.restricted and not self.domain.contains(bids, self.market.money):
            raise RunError(f"burnlab is at fault: it made bids that are not {self.domain}: {bids}")
        return bids

    def _play(self, profiles: Floats, who: Who, actions: Floats, seeds: Seeds) -> Received:
        """`play` for a batch that fits in memory, with a profile for each action."""
        bids = profiles.copy()
        bids[:, list(who)] = self.reports(actions)
        return self._outcomes_of(self.mechanism, bids, seeds).share(who)

    def _states_mean(self) -> bool:
        mechanism = self.mechanism
        if self.domain.restricted and type(mechanism).is_exact is Mechanism.is_exact:
            # That method would find out by trying bids of 1, which the domain may lack.
            bids = self.valid(self.market.from_draws(np.ones((self.bidders, self.market.width))))
            return not mechanism.only_draws and mechanism.average(bids, bids, 0).exact
        return mechanism.is_exact(self.bidders)

    def _mean_suffices(self) -> bool:
        """Whether an expected allocation says what the outcome is worth to any type."""
        return self.mechanism.deterministic or (self.market.linear and self.stated_utility)


def outcomes(mechanism: Mechanism, bids: Floats, seeds: Seeds | None) -> tuple[Floats, Floats]:
    """Allocations (K, S, n, items) and payments (K, S, n). With no seeds, S is 1: the mean.

    If the mechanism gives no usable answer, the error names the bids that are to blame.
    """
    given, cause = bids.copy(), None
    try:
        if seeds is None:
            mean = mechanism.average_stack(given, given, 0)
            allocation, payments = mean.allocation[:, None], mean.payments[:, None]
        else:
            allocation, payments = mechanism.draws(given, seeds)
    except BurnlabError as error:
        if isinstance(error, MechanismError):
            error.seeds = seeds
        raise
    except Exception as error:
        problem, cause = raised(error), error
    else:
        if not np.array_equal(given, bids):
            problem = CHANGED_INPUT
        elif not (np.isfinite(allocation).all() and np.isfinite(payments).all()):
            problem = "returned NaN or infinity"
        else:
            return allocation, payments
    for profile in bids[:-1]:  # if none of these fails by itself, the last is to blame
        outcomes(mechanism, profile[None], seeds)
    fault = mechanism.fault(problem, bids[-1])
    fault.seeds = seeds
    raise fault from cause
