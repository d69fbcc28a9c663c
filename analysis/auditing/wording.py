"""A counterexample in words."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ...agents.deviations import Game, MeasuredGain, Who
from ...agents.deviations.variants import (
    AuctioneerGame,
    BayesianGame,
    OutOfClassGame,
    RiskAverseGame,
)
from ...mechanisms import Bundles, Custom, Divisible, MultiUnit
from ...mechanisms.arrays import Floats
from ..report.numbers import number
from ..report.words import listed
from .rulebook import INFEASIBLE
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
        # Enough digits to show the gain beside the utilities.
        share = found.gain / max(abs(found.means.utilities[1]), found.gain)
        digits = int(np.clip(3 - np.log10(share), 3, 14)) + (not found.draws)
        if isinstance(game, AuctioneerGame):
            lines += self._auction(game, found, digits)
        else:
            subject = listed([self._bidder(i) for i in case.who])
            honest, deviant = (self._outcome(found, row, digits) for row in (0, 1))
            lines += [
                f"If {subject} {'tells' if alone else 'tell'} the truth, {honest}.",
                f"If {self._action(found)}, {deviant}.",
            ]
        return "\n".join([*lines, f"{self._gain(found)}."])

    def rankings(self, found: MeasuredGain) -> str:
        """A deviation from a mechanism without money, where only the order of a report matters."""
        game, (values, who) = self.game, (found.case.values, found.case.who)
        lines = ["Only the order of a report seems to matter, so these are rankings, best first."]
        lines += self._profile(values, range(len(values)), who, "ranks")
        subject, alone = listed([self._bidder(i) for i in who]), len(who) == 1
        reports = zip(who, game.reports(found.case.action), strict=True)
        lies = [
            f"{'she' if alone else self._bidder(i)} ranks {self._ranking(r)}" for i, r in reports
        ]
        honest, deviant = (self._placings(found, row) for row in (0, 1))
        worths = (listed([number(x, 6) for x in sorted(values[i])[::-1]]) for i in who)
        return "\n".join(
            [
                *lines,
                f"If {subject} {'tells' if alone else 'tell'} the truth, {honest}.",
                f"If {listed(lies)}, {deviant}.",
                f"{self._gain(found)}, if {'her' if alone else 'their'} choices are worth "
                f"{', and '.join(worths)}.",
            ]
        )

    def breach(self, breach: Breach) -> str:
        main = () if breach.kind == INFEASIBLE else (breach.bidder,)
        lines = self._profile(breach.bids, range(len(breach.bids)), main, "bids")
        if breach.kind == INFEASIBLE and breach.outcome and len(breach.bids) <= _MOST_LISTED:
            held = [
                f"{self._bidder(i)} {'supplies' if self._sells(i) else 'gets'} "
                f"{self._allocation(row)}"
                for i, row in enumerate(breach.outcome[0])
                if row.any()
            ]
            lines.append(f"Then {'; '.join(held) or 'nobody gets anything'}.")
        single = breach.seed is not None and not breach.draws
        draw = f" That is the draw with seed {breach.seed}." if single else ""
        if breach.chance is not None and breach.chance < 1:
            draw = f" That has a chance of {number(breach.chance, 3)}.{draw}"
        return "\n".join([*lines, breach.words + draw])

    def _gain(self, found: MeasuredGain) -> str:
        gain = f"That gains {number(found.gain, 3 if found.draws else 6)}"
        if found.interval:
            low, high = (number(end, 3) for end in found.interval)
            gain += f" (95% interval {low} to {high}, from {found.draws:,} fresh pairs of draws)"
        if isinstance(self.game, RiskAverseGame):
            gain += ", where utility is the square root of the payoff"
        return gain

    def _profile(self, rows: Floats, shown: Sequence[int], main: Who, verb: str) -> list[str]:
        # A seller whose row is 0 is not absent: she is the keenest of all.
        few = len(shown) <= _MOST_LISTED
        keen = [i for i in shown if i in main or (few and (rows[i].any() or self._sells(i)))]
        lines = [f"{self._bidder(i, start=True)} {self._says(i, rows[i], verb)}." for i in keen]
        if len(shown) > _MOST_LISTED:
            lines.append(f"The {'other ' * bool(keen)}{len(shown) - len(keen):,} are as given.")
        elif len(keen) < len(shown):
            lines.append(f"Nobody{' else' * bool(keen)} {verb} anything.")
        return lines

    def _says(self, bidder: int, row: Floats, verb: str) -> str:
        """Her row after a verb, which is "values", "bids" or "ranks"."""
        if verb == "ranks":
            return f"ranks {self._ranking(row)}"
        if not self._sells(bidder):
            return f"{verb} {self._row(row, verb)}"
        costs = listed(
            [f"{_exact(cost)} for {self._item(j)}" for j, cost in enumerate(row.tolist())]
        )
        return f"{'has a cost of' if verb == 'values' else 'asks'} {costs}"

    def _action(self, found: MeasuredGain) -> str:
        game, case = self.game, found.case
        reports = game.reports(case.action)
        if game.movers > 1:
            pairs = zip(case.who, reports, strict=True)
            return listed([f"{self._bidder(i)} {self._says(i, row, 'bids')}" for i, row in pairs])
        others = [self._row(row, "bids") for row in reports[1:]]
        parts = [f"she {self._says(case.who[0], reports[0], 'bids')}"]
        parts += [f"under a false name {row}" for row in others if row != "nothing"]
        if isinstance(game, OutOfClassGame) and case.action[-1]:
            parts.append(f"claims a quota of {case.action[-1]:.0f}")
        return ", and ".join(parts)

    def _auction(self, game: AuctioneerGame, found: MeasuredGain, digits: int) -> list[str]:
        action, mean = found.case.action, self._on_average(found.means.got)
        bids = [self._row(row, "bids") for row in game.reports(action)[game.present(action)]]
        won = found.means.got[1].reshape(game.rows, -1).sum(axis=0)
        honest, deviant = (number(made, digits) for made in found.means.utilities)
        fate = (
            f"wins {self._allocation(won)}, and after paying for it"
            if won.any()
            else "wins nothing, and"
        )
        return [
            f"The auctioneer {kept_words(game)}.",
            f"If she adds no bid, she makes {honest}{mean}.",
            f"If she bids {', and '.join(f'{bid} under a false name' for bid in bids)}, "
            f"she {fate} makes {deviant}{mean}.",
        ]

    def _outcome(self, found: MeasuredGain, row: int, digits: int) -> str:
        game, (got, paid, utility) = self.game, (part[row] for part in found.means)
        each, s = got.reshape(game.rows, -1), "s" * (game.movers == 1)
        sells = np.resize([self._sells(i) for i in found.case.who], game.rows)
        verbs = ((f"get{s}", ~sells), ("supplies" if s else "supply", sells))
        parts = [
            f"{verb} {self._allocation(each[at].sum(axis=0))}" for verb, at in verbs if at.any()
        ]
        if paid < 0 or (paid == 0 and sells.all()):
            parts.append(f"{'is' if s else 'are'} paid {number(-paid, digits)}")
        else:
            parts.append(f"pay{s} {number(paid, digits)}")
        did = f"{'she' if s else 'they'} {listed(parts)}{self._on_average(got)}"
        return f"{did}, for a utility of {number(utility, digits)}"

    def _on_average(self, got: Floats) -> str:
        game = self.game
        certain = game.mechanism.deterministic and game.any_values
        # The auctioneer's takings may be a mean though her own bids are sure to lose.
        stated = (game.movers or isinstance(game.mechanism, Custom)) and not game.enumerates
        return "" if certain or (game.exact and stated and not (got % 1).any()) else " on average"

    def _placings(self, found: MeasuredGain, row: int) -> str:
        """What each mover gets, and if that is one item, where she truly ranks it."""
        who, parts = found.case.who, []
        for i, amounts in zip(who, found.means.got[row].reshape(len(who), -1), strict=True):
            part = f"{'she' if len(who) == 1 else self._bidder(i)} gets {self._allocation(amounts)}"
            if amounts.sum() == amounts.max() == 1 and (value := found.case.values[i] @ amounts):
                part += f", her choice number {1 + (found.case.values[i] > value).sum()}"
            parts.append(part)
        return ", and ".join(parts)

    def _ranking(self, row: Floats) -> str:
        levels = np.unique(row[row > 0])[::-1]
        ranked = " > ".join(
            " = ".join(map(self._item, np.flatnonzero(row == x).tolist())) for x in levels
        )
        return ranked if row.all() else f"only {ranked}" if ranked else "nothing"

    def _row(self, row: Floats, verb: str) -> str:
        market = self.game.market
        if not (row * market.money).any():
            return "nothing"
        form = "{0} at {1}" if verb == "values" else "{1} for {0}"
        exact = list(map(_exact, row.tolist()))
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
        shares = isinstance(market, Divisible) or amounts.max() > 1 or amounts.min() < 0
        form = "{1} of {0}" if shares else "{0} with chance {1}"
        held = [(self._item(j), amounts[j]) for j in np.flatnonzero(amounts).tolist()]
        return listed([item if x == 1 else form.format(item, number(x, 3)) for item, x in held])

    def _sells(self, bidder: int) -> bool:
        return bidder >= self.game.bidders - self.game.sellers

    def _bidder(self, index: int, *, start: bool = False) -> str:
        name = self.bidders[index] if self.bidders else str(index)
        noun = "seller" if self._sells(index) else "buyer" if self.game.sellers else "bidder"
        return f"{noun.title() if start else noun} {name}" if name.isdigit() else name

    def _item(self, index: int) -> str:
        name = self.items[index] if self.items else str(index)
        return f"item {name}" if name.isdigit() else name


def kept_words(game: AuctioneerGame) -> str:
    """What the auctioneer does with the payments."""
    if not game.kept:
        return "keeps nothing, as all payments are burned"
    share = f"{number(100 * game.kept)}% of " if game.kept < 1 else ""
    if game.base_fee:
        return f"keeps {share}what is left once {number(game.base_fee, 9)} a unit is burned"
    return f"keeps {share}the payments, while the rest is burned" if share else "keeps all payments"


def _exact(bid: float) -> str:
    return repr(bid).removesuffix(".0")
