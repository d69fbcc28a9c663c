"""A counterexample in words."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ...agents.deviations import Game, MeasuredGain, Who
from ...agents.deviations.variants import BayesianGame, OutOfClassGame, RiskAverseGame
from ...mechanisms import Bundles, Divisible, MultiUnit
from ...mechanisms.arrays import Floats
from ..report.numbers import number
from ..report.words import listed
from .rules import Breach

#: The names of the bidders, and those of the items.
Names = tuple[Sequence[str], Sequence[str]]
#: With more bidders than this, only those who deviate are listed.
_MOST_LISTED = 12


@dataclass(frozen=True)
class Wording:
    """Describes a game's violations. Without names, bidders and items go by their numbers."""

    game: Game
    bidders: Sequence[str] | None = None
    items: Sequence[str] | None = None

    def deviation(self, found: MeasuredGain) -> str:
        game, case, alone = self.game, found.case, len(found.case.who) == 1
        shown = case.who if isinstance(game, BayesianGame) else range(len(case.values))
        lines = self._profile(case.values, shown, case.who, "values")
        if isinstance(game, BayesianGame):
            lines.append("The others' values are drawn from the prior, and they tell the truth.")
        subject = listed([self._bidder(i) for i in case.who])
        # Enough digits to show the gain beside the utilities.
        share = found.gain / max(abs(found.means.utilities[1]), found.gain)
        digits = int(np.clip(3 - np.log10(share), 3, 14)) + (not found.draws)
        honest, deviant = (self._outcome(found, row, digits) for row in (0, 1))
        lines += [
            f"If {subject} {'tells' if alone else 'tell'} the truth, {honest}.",
            f"If {self._action(found)}, {deviant}.",
        ]
        gain = f"That gains {number(found.gain, 3 if found.draws else 6)}"
        if found.interval:
            low, high = (number(end, 3) for end in found.interval)
            gain += f" (95% interval {low} to {high}, from {found.draws:,} fresh pairs of draws)"
        if isinstance(game, RiskAverseGame):
            gain += ", where utility is the square root of the payoff"
        return "\n".join([*lines, f"{gain}."])

    def breach(self, breach: Breach) -> str:
        lines = self._profile(breach.bids, range(len(breach.bids)), (breach.bidder,), "bids")
        single = breach.seed is not None and not breach.draws
        draw = f" That is the draw with seed {breach.seed}." if single else ""
        return "\n".join([*lines, breach.words + draw])

    def _profile(self, rows: Floats, shown: Sequence[int], main: Who, verb: str) -> list[str]:
        keen = [i for i in shown if i in main or (rows[i].any() and len(shown) <= _MOST_LISTED)]
        lines = [f"{self._bidder(i, 'Bidder')} {verb} {self._row(rows[i], verb)}." for i in keen]
        if len(shown) > _MOST_LISTED:
            lines.append(f"The other {len(shown) - len(keen):,} are as given.")
        elif len(keen) < len(shown):
            lines.append(f"Nobody else {verb} anything.")
        return lines

    def _action(self, found: MeasuredGain) -> str:
        game, case = self.game, found.case
        first, *others = (self._row(row, "bids") for row in game.reports(case.action))
        if game.movers > 1:
            pairs = zip(case.who, [first, *others], strict=True)
            return listed([f"{self._bidder(i)} bids {row}" for i, row in pairs])
        parts = [f"she bids {first}"]
        parts += [f"under a false name {row}" for row in others if row != "nothing"]
        if isinstance(game, OutOfClassGame) and case.action[-1]:
            parts.append(f"claims a quota of {case.action[-1]:.0f}")
        return ", and ".join(parts)

    def _outcome(self, found: MeasuredGain, row: int, digits: int) -> str:
        got, paid, utility = (part[row] for part in found.means)
        goods = self._allocation(got.reshape(self.game.rows, -1).sum(axis=0))
        paid, utility = number(paid, digits), number(utility, digits)
        verbs = ("she gets", "pays") if self.game.movers == 1 else ("they get", "pay")
        certain = self.game.mechanism.deterministic and self.game.any_values
        whole = self.game.exact and not (got % 1).any()
        mean = "" if certain or whole else " on average"
        return f"{verbs[0]} {goods} and {verbs[1]} {paid}{mean}, for a utility of {utility}"

    def _row(self, row: Floats, verb: str) -> str:
        market = self.game.market
        if not (row * market.money).any():
            return "nothing"
        form = "{0} at {1}" if verb == "values" else "{1} for {0}"
        exact = [repr(x).removesuffix(".0") for x in row.tolist()]
        if isinstance(market, MultiUnit):
            return form.format("successive units", ", ".join(exact[: np.count_nonzero(row)]))
        if isinstance(market, Divisible) and market.width != market.items:
            return f"the goods by the {market.curve.name} curve [{', '.join(exact)}]"
        if isinstance(market, Bundles):
            names = [" + ".join(map(self._item, bundle)) for bundle in market.bundles]
        else:
            names = [self._item(j) for j in range(market.items)]
        return listed([form.format(names[j], exact[j]) for j in np.flatnonzero(row)])

    def _allocation(self, amounts: Floats) -> str:
        market = self.game.market
        if not amounts.any():
            return "nothing"
        if isinstance(market, MultiUnit):
            return f"{number(amounts.sum())} unit{'' if amounts.sum() == 1 else 's'}"
        shares = isinstance(market, Divisible) or amounts.max() > 1
        form = "{1} of {0}" if shares else "{0} with chance {1}"
        held = [(self._item(j), amounts[j]) for j in np.flatnonzero(amounts).tolist()]
        return listed([item if x == 1 else form.format(item, number(x, 3)) for item, x in held])

    def _bidder(self, index: int, noun: str = "bidder") -> str:
        name = self.bidders[index] if self.bidders else str(index)
        return f"{noun} {name}" if name.isdigit() else name

    def _item(self, index: int) -> str:
        name = self.items[index] if self.items else str(index)
        return f"item {name}" if name.isdigit() else name
