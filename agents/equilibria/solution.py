"""An equilibrium problem, and its solution as functions from values to reports."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Literal

import numpy as np
import scipy
from numpy.random import Generator
from numpy.typing import ArrayLike

from ...mechanisms import InputError, Mechanism, Tullock
from ...mechanisms.arrays import Floats, Ints
from ...mechanisms.display import text
from ...mechanisms.display.card import Card, Displayed
from ...mechanisms.errors import unknown
from ..costs import within
from ..population import Population
from ..round import People
from ..strategies import Strategy
from .formulas import formula, has_formula, truth_is_dominant
from .game import BayesianGame, Policy, Types
from .judge import Judgement
from .roles import roles_of
from .solver import Attempt, Found, default_budget

#: The first start is the truth. From the second, play has to climb.
STARTS = (1.0, 0.25)
#: Starts disagree if their surplus or burn clearly differs by this share of optimal welfare.
DISAGREEMENT = 0.015
#: A solution shows the bids of the types at these quantiles of a sample of its population.
_SHOWN, _SAMPLED = (0.1, 0.3, 0.5, 0.7, 0.9), 200


@dataclass(frozen=True, eq=False)
class Problem:
    """To find the bids of those whose entry in `fixed` is None, against the others' strategies."""

    mechanism: Mechanism
    population: Population
    fixed: Sequence[Strategy | None]
    seed: int = 0
    given_budget: int | None = None
    starts: Sequence[float] = STARTS
    formulas: bool = True
    #: If given, only these groups' people play it. The rest report `others` times their values.
    groups: Sequence[str] = ()
    others: float = 1.0

    @cached_property
    def by_formula(self) -> bool:
        applies = truth_is_dominant if any(self.fixed) else has_formula
        return self.formulas and not self.groups and applies(self.mechanism, self.population)

    @cached_property
    def game(self) -> BayesianGame:
        if self.mechanism.reads_rows:
            raise InputError(
                f"{self.mechanism.name} knows more of a bidder than her bid, so its equilibrium "
                "cannot be computed from reports alone. Leave it its own strategy."
            )
        market, labels = self.mechanism.market, self.population.labels
        for name in set(self.groups) - set(self.population.attended):
            raise unknown("group", name, self.population.attended)
        playing = np.isin(labels, self.groups or labels)
        roles = roles_of(market, self.population, self.fixed, playing, self.others)
        return BayesianGame(self.mechanism, self.population, roles, playing, self.others)

    @property
    def budget(self) -> int:
        """About how many evaluations all the attempts take together."""
        return self.given_budget or default_budget(self.game)

    def attempts(self) -> list[Attempt]:
        """One for each start, yet to be made; none if there is a formula."""
        numbers = range(0 if self.by_formula else len(self.starts))
        return [Attempt(self.game, self.starts, k, self.budget, self.seed) for k in numbers]

    def solve(self, progress: Callable[[int, int], None] | None = None) -> "Solution":
        """Make all the attempts. `progress` hears the steps done, and the steps in all."""
        attempts, found = self.attempts(), []
        for number, attempt in enumerate(attempts):
            while not (result := attempt.advance()):
                if progress:
                    progress(number * Attempt.STEPS + attempt.step, len(attempts) * Attempt.STEPS)
            found.append(result)
        return Solution(self, tuple(found))


@dataclass(frozen=True, eq=False, repr=False)
class Solution(Displayed):
    """What `find_equilibrium` returns: bids from a formula, or the best that the solver found.

    Attributes:
        problem: The mechanism, the population and the solver's settings.
        found: The result of the solver's attempt from each start. A formula needs none.

    Example:
        Each of two bidders with uniform values bids half her value:

        >>> from burnlab.agents import Group, find_equilibrium
        >>> from burnlab.mechanisms import FirstPrice, UnitDemand
        >>> solution = find_equilibrium(FirstPrice(UnitDemand(1)), [Group(2, name="all")])
        >>> solution.finding
        'Under first-price, a formula gives an equilibrium.'
        >>> solution.strategies["all"]([0.8]).round(3).tolist()
        [0.4]
    """

    problem: Problem
    found: Sequence[Found] = ()

    @property
    def method(self) -> Literal["formula", "computed"]:
        """Whether the bids come from a formula, or from the solver."""
        return "computed" if self.found else "formula"

    @cached_property
    def chosen(self) -> Found | None:
        """The first that has settled, or else the one whose gain has the lowest upper bound."""
        settled = (each for each in self.found if each.judgement.settled)
        return next(settled, min(self.found, key=lambda each: each.judgement.high, default=None))

    @property
    def judgement(self) -> Judgement | None:
        """What best responses would still gain. A formula is not judged."""
        return self.chosen.judgement if self.chosen else None

    @property
    def evaluations(self) -> int:
        """How often the solver evaluated the mechanism, in all its attempts."""
        return sum(each.evaluations for each in self.found)

    @cached_property
    def dissenter(self) -> Found | None:
        """Any attempt whose surplus or burn is clearly not that of the chosen one."""
        for other in self.found:
            assert self.chosen
            gaps = (other.outcomes - self.chosen.outcomes)[:2]
            batches = gaps.shape[1]
            errors = gaps.std(axis=1, ddof=1) / np.sqrt(batches)
            least = abs(gaps.mean(axis=1)) - scipy.special.stdtrit(batches - 1, 0.975) * errors
            if least.max() > DISAGREEMENT * other.outcomes[2].mean():
                return other
        return None

    @property
    def strategies(self) -> dict[str, "BidFunction"]:
        """The function of each group that was solved for, by its name.

        Where something public tells a group's members apart, each has hers as `NAME.BIDDER`.
        """
        mechanism, population = self.problem.mechanism, self.problem.population
        if not self.chosen and isinstance(mechanism, Tullock):
            return {}  # there a bid depends on everyone's values
        functions, solved = {}, np.array([not strategy for strategy in self.problem.fixed])
        for group, name in enumerate(population.names):
            parts = self._policies(np.flatnonzero(solved & (population.group_of == group)))
            for bidder, policy in parts.items():
                limit, label = float(population.limits[bidder]), f"{name}.{bidder}"
                functions[label if len(parts) > 1 else name] = BidFunction(mechanism, policy, limit)
        return functions

    def bids(self, people: People, rng: Generator) -> Floats:
        """The bids of one round's `people`. Those with fixed strategies keep their values."""
        everyone = Types(people.values, people.limits, people.groups)
        if not self.chosen:
            return self._formula(everyone, rng)
        bids, game = people.values.copy(), self.problem.game
        for number, (members, fixed) in enumerate(game.roles):
            if not self.problem.fixed[members[0]]:
                policy = fixed or self.chosen.policies[number]
                bids[members] = game.reports(policy, everyone.select(members), rng)
        return bids

    @property
    def finding(self) -> str:
        """How the equilibrium was found, and how near to one it is."""
        name, judged = self.problem.mechanism.name, self.judgement
        if judged is None:
            return f"Under {name}, a formula gives an equilibrium."
        state = {True: "settled", False: "did not settle", None: "may not have settled"}
        gain, low, high, utility = (text.number(amount, 3) for amount in judged)
        return (
            f"Under {name}, computed play {state[judged.settled]}: the best responses found gain "
            f"{gain} a round (95% interval {low} to {high}), beside a utility of {utility}."
            + " The starts disagree."
            * bool(self.dissenter)
        )

    def _headline(self) -> str:
        return self.finding

    def _card(self) -> Card:
        people, rng, rows = self.problem.population, np.random.default_rng(0), []
        sample = np.array([people.sample(rng) for _ in range(_SAMPLED)])
        for name, function in self.strategies.items():
            group = name if name in people.names else name.rpartition(".")[0]
            types = np.concatenate(sample[:, people.group_of == people.names.index(group)])
            order = np.argsort(people.market.scale(types))
            values = types[order[(np.array(_SHOWN) * len(order)).astype(int)]]
            for pair in zip(values, function(values), strict=True):
                rows.append([name, *(", ".join(text.number(x, 3) for x in row) for row in pair)])
        caption = "A few types, from low values to high. Where bids are mixed, this is one draw."
        tables = [text.TextTable(["Group", "Values", "Bid"], rows, caption)] if rows else []
        return Card(self.finding, tables, ["The game may have other equilibria."])

    def _policies(self, bidders: Ints) -> dict[int, Policy]:
        """The different policies of these bidders, each with the first who plays it."""
        if not self.chosen:
            return {int(bidder): self._formula for bidder in bidders[:1]}
        roles, policies = self.problem.game.roles, self.chosen.policies
        members = {role: np.intersect1d(roles[role].members, bidders) for role in policies}
        return {int(own[0]): policies[role] for role, own in members.items() if len(own)}

    @cached_property
    def _formula(self) -> Policy:
        return formula(self.problem.mechanism, self.problem.population)


@dataclass(frozen=True, eq=False)
class BidFunction:
    """From values to reports, both in the burned unit. `limit` is the most that she can burn."""

    mechanism: Mechanism
    policy: Policy
    limit: float = np.inf

    def __call__(
        self, values: ArrayLike, rng: Generator | None = None, *, limits: ArrayLike | None = None
    ) -> Floats:
        """Reports in the shape of `values`: one row, or many, or numbers if a row is one number.

        A strategy may be mixed, and draws from `rng`; without one, the same call gives the same
        reports. `limits`, one for all or one for each row, replace her own.
        """
        market, shape = self.mechanism.market, np.shape(values)
        if market.width > 1 and shape[-1:] != (market.width,):
            raise InputError(f"values need rows of {market.width}, not the shape {shape}.")
        rows = market.check(np.reshape(values, (-1, market.width)), "values")
        given = np.ravel(self.limit if limits is None else limits)
        if len(given) not in (1, len(rows)):
            raise InputError(f"limits needs 1 number or {len(rows)}, not {len(given)}.")
        caps = np.zeros(len(rows)) + given
        if not (caps >= 0).all():
            raise InputError("limits must be numbers of at least 0.")
        reports = self.policy(
            Types(rows, caps, np.zeros(len(rows), np.int64)), rng or np.random.default_rng(0)
        )
        return within(self.mechanism, reports, caps, ties=True).reshape(shape)
