"""The rules beside truthfulness: feasibility, rationality, no negative payments, a true mean."""

from collections.abc import Iterator
from copy import copy
from dataclasses import dataclass, replace

import numpy as np

from ...agents.deviations import Case, Game, MeasuredGain, Seeds
from ...agents.deviations.game import SPILL
from ...agents.deviations.results import one_by_one
from ...mechanisms import Custom, Mechanism, MultiUnit
from ...mechanisms.arrays import Bools, Floats
from ...mechanisms.checks.draws import DrawTest
from ...mechanisms.custom import differ, impossibility
from ...mechanisms.distribution import EnumerationError
from ...mechanisms.seeds import fresh_seeds
from ..report.numbers import number
from .rulebook import DISAGREEING, DUST, INFEASIBLE, IRRATIONAL, NEGATIVE, Rulebook
from .tally import Tally

#: Payments that sum to less than 0. It breaks no rule, but is found and shrunk like a breach.
DEFICIT = "deficit"

#: The bytes kept of allocations that have been judged.
_REMEMBERED = 10_000_000
#: The draws that show whether a sampled case has impossible allocations.
_FEASIBILITY_SEEDS = range(32)
#: A real draw of an enumerated outcome is looked for among so many, and then among more.
_REAL_DRAWS = (20, 200, 2000)


@dataclass(frozen=True, eq=False)
class Breach:
    """A broken rule. `seed` makes the draw that shows it, and is None for an exact outcome."""

    kind: str
    bids: Floats
    #: Whose payment or outcome is wrong; 0 if it is nobody's in particular.
    bidder: int
    seed: int | None
    words: str
    #: How many draws `seed` makes, if it is their mean that shows it.
    draws: int = 0
    #: The allocation and the payments, if one outcome shows it.
    outcome: tuple[Floats, Floats] | None = None
    #: That outcome's chance, if it is known from enumerating the draws.
    chance: float | None = None


class RuleChecker:
    """Looks over every outcome of a game's search, and keeps the first breach of each kind.

    Gains are searched for impossible allocations only once it `suspects` that there are some.
    """

    def __init__(self, game: Game, rulebook: Rulebook) -> None:
        self.game, self.rulebook, self._batches = game, rulebook, 0
        self._faults: dict[bytes, str | None] = {}
        self.breaches: dict[str, Breach] = {}
        self.tally, self.suspects = Tally(), False
        mechanism = game.mechanism
        self.has_draws_and_mean = not (isinstance(mechanism, Custom) or mechanism.only_draws)

    @property
    def violations(self) -> dict[str, Breach]:
        return {kind: breach for kind, breach in self.breaches.items() if kind != DEFICIT}

    def __call__(
        self, mechanism: Mechanism, bids: Floats, got: Floats, paid: Floats, seeds: Seeds | None
    ) -> None:
        if not self._is_audited(mechanism, bids):
            return
        for breach in self._inspect(bids, got, paid, seeds, self.tally):
            self.breaches.setdefault(breach.kind, breach)
        self._batches += 1
        # A spot check for hidden randomness. An enumeration has its own.
        if seeds is None and self._batches % 2 and not self.game.enumerates:
            row = self._batches // 2 % len(bids)
            if differ((got[row], paid[row]), self.game.ask(mechanism, bids[[row]], None)):
                raise mechanism.unrepeatable(bids[row])
            if self._is_mean_of_draws(got[row], seeds):
                self.breaches = self.breaches_at(bids[row], self._batches) | self.breaches

    def breaches_at(self, bids: Floats, seed: int | None) -> dict[str, Breach]:
        """The rules that one draw breaks; or with no seed, the exact or any enumerated outcome."""
        game, stack, seeds = self.game, bids[None], None if seed is None else [seed]
        if game.enumerates and seeds is None:
            stack, got, paid = one_by_one(stack, game.distributions(game.mechanism, stack))
        else:
            got, paid = game.ask(game.mechanism, stack, seeds)
        return {each.kind: each for each in self._inspect(stack, got, paid, seeds, Tally())}

    def as_a_real_draw(self, breach: Breach) -> Breach:
        """An enumerated breach with its chance, and with a seed that draws it unless it is rare."""
        game, stack = self.game, breach.bids[None]
        (found,) = game.distributions(game.mechanism, stack)
        if not breach.outcome or (place := found.find(*breach.outcome)) is None:
            raise EnumerationError("the same draws gave different answers")
        breach = replace(breach, chance=float(found.chances[place]))
        for draws in _REAL_DRAWS:
            (got,), (paid,) = game.ask(game.mechanism, stack, range(draws))
            found.check(got, paid)  # which objects if they all miss an outcome that is likely
            for seed, outcome in enumerate(zip(got, paid, strict=True)):
                if found.find(*outcome) == place:
                    return replace(breach, seed=seed)
        return breach

    def objects_to(self, found: MeasuredGain) -> bool:
        """Whether a confirmed gain rests on an impossible allocation, in any draw behind it."""
        if not (self.suspects and found.draws):
            return self.is_impossible(found.case)
        seeds = fresh_seeds(found.draws, np.random.default_rng(found.seed))
        return self.is_impossible(found.case, seeds)

    def is_impossible(self, case: Case, seeds: Seeds = _FEASIBILITY_SEEDS) -> bool:
        """Whether honesty or the deviation leads to an impossible allocation."""
        if not self.suspects or INFEASIBLE in self.rulebook.allow:
            return False
        faults: list[object] = []

        def watch(
            mechanism: Mechanism, bids: Floats, got: Floats, paid: Floats, drawn: Seeds | None
        ) -> None:
            if self._is_audited(mechanism, bids):
                for breach in self._inspect(bids, got, paid, drawn, Tally()):
                    if breach.kind == INFEASIBLE:
                        faults.append(self.breaches.setdefault(INFEASIBLE, breach))
            elif not self.rulebook.replaces_supply:
                each = got.reshape(-1, *got.shape[2:])
                faults.extend(impossibility(mechanism.market, amounts) for amounts in each)

        game = copy(self.game)
        game.watcher = watch
        game.pair(case, seeds)
        self.game.evaluations = game.evaluations
        return any(faults)

    def possible(self, allocations: Floats) -> Bools:
        """Which of the exact `allocations` (..., bidders, items) are possible."""
        each = allocations.reshape(-1, *allocations.shape[-2:])
        return np.reshape([not self._fault(one, None) for one in each], allocations.shape[:-2])

    def compare_draws(
        self, bids: Floats, draws: int, alpha: float, seed: int, *, screen: bool = True
    ) -> None:
        """Test that draws average to the stated expectation, erring with chance at most `alpha`.

        Without a `screen`, these very draws decide, as in a replay.
        """
        game, mechanism, before = self.game, self.game.mechanism, self.game.evaluations

        def draw(seeds: Seeds) -> tuple[Floats, Floats]:
            allocation, payments = game.ask(mechanism, bids[None], seeds)
            self(mechanism, bids[None], allocation, payments, seeds)
            return allocation[0], payments[0]

        test, rng = DrawTest(mechanism, bids, draw), np.random.default_rng(seed)
        gap = test.find(alpha, rng, draws) if screen else test.confirm(draws, seed, alpha)
        if gap and DISAGREEING not in self.rulebook.allow:
            words = f"{str(gap)[0].upper()}{str(gap)[1:]}."
            breach = Breach(DISAGREEING, bids, gap.bidder or 0, gap.seed, words, gap.draws)
            self.breaches.setdefault(DISAGREEING, breach)
        game.evaluations = before + test.evaluations

    def _is_audited(self, mechanism: Mechanism, bids: Floats) -> bool:
        """False identities or quotas make another market than the one audited."""
        return mechanism is self.game.mechanism and bids.shape[1] == self.game.bidders

    def _is_mean_of_draws(self, amounts: Floats, seeds: Seeds | None) -> bool:
        """Whether the user's constraint must see draws instead, as it may reject their mean."""
        if not (self.rulebook.feasible and self.has_draws_and_mean and seeds is None):
            return False
        return not self.game.mechanism.deterministic and bool((amounts % 1).any())

    def _inspect(
        self, bids: Floats, got: Floats, paid: Floats, seeds: Seeds | None, tally: Tally
    ) -> Iterator[Breach]:
        """The first breach of each kind among the outcomes of a stack. `tally` counts them all."""

        def first(kind: str, where: Bools) -> list[list[int]]:
            waived = kind in self.rulebook.allow
            return [] if waived or not where.any() else np.argwhere(where)[:1].tolist()

        def breach(kind: str, row: int, draw: int, bidder: int, words: str) -> Breach:
            seed, outcome = seeds[draw] if seeds else None, (got[row, draw], paid[row, draw])
            return Breach(kind, bids[row].copy(), bidder, seed, words, outcome=outcome)

        game, slack = self.game, self._slack(bids)
        buyers, worth = game.bidders - game.sellers, game.market.worth(bids[:, None], got)
        worth[..., buyers:] *= -1
        noun = "Buyer" if game.sellers else "Bidder"
        faults = [self._fault(each, seeds) for each in got.reshape(-1, *got.shape[2:])]
        possible = np.array([not fault for fault in faults]).reshape(paid.shape[:2])
        for row, draw, i in first(NEGATIVE, (paid < -slack)[..., :buyers]):
            words = f"{noun} {i} is paid {number(-paid[row, draw, i], 9)}."
            yield breach(NEGATIVE, row, draw, i, words)
        # What an impossible allocation is worth to her is not known.
        for row, draw, i in first(IRRATIONAL, (paid > worth + slack) & possible[..., None]):
            if i < buyers:
                words = _overcharge(f"{noun} {i}", paid[row, draw, i], worth[row, draw, i])
            else:
                words = _underpayment(f"Seller {i}", paid[row, draw, i], -worth[row, draw, i])
            yield breach(IRRATIONAL, row, draw, i, words)
        for row, draw in first(INFEASIBLE, ~possible):
            fault = faults[row * got.shape[1] + draw]
            yield breach(INFEASIBLE, row, draw, 0, f"The allocation is impossible: {fault}.")
        if self.rulebook.may_run_a_deficit:
            total, margin = paid.sum(axis=2), slack.max(axis=2)
            tally.note_totals(total, margin)
            for row, draw in first(DEFICIT, total < -margin):
                yield breach(DEFICIT, row, draw, 0, "")
        if not buyers and not self.rulebook.feasible:
            tally.shortfalls += int((got.sum(axis=2) < game.market.supply - DUST).any(axis=2).sum())

    def _slack(self, bids: Floats) -> Floats:
        """How far each bidder's payment may err, as (profiles, 1, bidders)."""
        game, sizes = self.game, self.game.market.scale(bids)
        largest = sizes.max(axis=1, keepdims=True)
        slack = game.tolerance * np.maximum(sizes, np.maximum(game.yardstick, SPILL * largest))
        return game.below_a_step(slack, largest, largest)[:, None]

    def _fault(self, amounts: Floats, seeds: Seeds | None) -> str | None:
        if (key := amounts.tobytes()) in self._faults:
            return self._faults[key]
        if INFEASIBLE in self.rulebook.allow or self._is_mean_of_draws(amounts, seeds):
            return None
        market = self.game.market
        if fault := self.rulebook.impossibility(market, amounts):
            units = isinstance(market, MultiUnit)
            self.tally.note_impossible(amounts.sum(axis=1, keepdims=True) if units else amounts)
            self.suspects = True
        if len(self._faults) * len(key) < _REMEMBERED:
            self._faults[key] = fault
        return fault


def _overcharge(buyer: str, paid: float, worth: float) -> str:
    return f"{buyer} pays {number(paid, 9)} for what is worth {number(worth, 9)} to her."


def _underpayment(seller: str, paid: float, cost: float) -> str:
    gets = f"pays {number(paid, 9)}" if paid > 0 else f"is paid {number(-paid, 9)}"
    return f"{seller} {gets} for what costs her {number(cost, 9)}."
