"""The lines of a verdict that say what it takes as given, and how small a gain it could see."""

from ...agents.deviations import Game
from ...agents.deviations.sequential import detectable
from ...agents.deviations.variants import AuctioneerGame
from ...mechanisms import MultiUnit
from ..report.numbers import number
from ..report.words import counted, listed
from .function import AuditedFunction
from .rulebook import INFEASIBLE, IRRATIONAL, NEGATIVE
from .rules import RuleChecker
from .wording import kept_words

#: Where payments may take any sign, a draw can lose about so many more times the usual values.
_ANY_PAYMENTS = 3
_KEPT_RULES = {
    INFEASIBLE: "the allocation is possible",
    IRRATIONAL: "nobody loses by taking part honestly",
    NEGATIVE: "no buyer is paid",
}


def conditions(checker: RuleChecker) -> list[str]:
    """What the verdict takes as given, where that is not the default."""
    game, rulebook, rule, lines = checker.game, checker.rulebook, checker.game.mechanism, []
    if isinstance(game, AuctioneerGame):
        lines.append(
            f"The auctioneer sees the bids, adds up to {game.identities} of her own, and "
            f"{kept_words(game)}. The bidders' own lies were not searched."
        )
    if game.domain.restricted:
        lines.append(f"Values and reports are {game.domain}.")
    if game.sellers == game.bidders:
        lines.append("Every row is a seller.")
    elif game.sellers:
        buyers = counted(game.bidders - game.sellers, "buyer")
        false = " False bids are buyers', and go between the two." if game.identities else ""
        lines.append(f"The rows are {buyers}, and then {counted(game.sellers, 'seller')}.{false}")
    if rulebook.feasible:
        lines.append(f"{rulebook.feasible_name} says which allocations are possible.")
    if rulebook.allow:
        lines.append(f"Waived: {listed(rulebook.allow)}.")
    if INFEASIBLE in checker.breaches:
        lines.append("No gain or loss that rests on an impossible allocation was counted.")
    if isinstance(rule, AuditedFunction) and rule.bid_type is not float:
        lines.append(f"{rule.name} refused floats, so it was given integers.")
    if isinstance(rule, AuditedFunction) and rule.sampled:
        lines.append(f"{rule.name} draws from a global generator, which was seeded for each call.")
    if checker.tally.shortfalls:
        lines.append(
            f"Less than the supply was bought in {checker.tally.shortfalls:,} of the outcomes "
            "tried. A reserve price does that, so it is no violation unless --feasible forbids it."
        )
    return lines


def method(game: Game, sampled_because: str | None) -> list[str]:
    """How the expectations of a mechanism that only draws were found."""
    name = game.mechanism.name
    if game.enumerates:
        return [
            f"Expectations are exact: {name} was run in every way that its draws can fall, which "
            f"is about {counted(game.cost, 'way')} on a profile."
        ]
    if sampled_because:
        return [f"The draws of {name} were sampled and not enumerated, because {sampled_because}."]
    return []


def effort(game: Game) -> str:
    """The evaluations made, and the least gain that counts."""
    return f"{counted(game.evaluations, 'evaluation')}. A gain counts if it exceeds {_least(game)}."


def proved(checker: RuleChecker, paths: int, size: float) -> list[str]:
    """What a proof says, what it rests on, and what it does not say."""
    game, rulebook = checker.game, checker.rulebook
    goods = counted(game.market.items, "unit" if isinstance(game.market, MultiUnit) else "item")
    bids = "all values and reports" + ("" if game.domain.restricted else " from 0 up")
    who = "no bidder gains" if game.movers == 1 else "no two bidders gain together"
    draws = game.mechanism.only_draws
    lines = [
        f"With {counted(game.bidders, 'bidder')} and {goods} in the {game.market.name} market, "
        f"for {bids}, {who} by lying{' in expectation' * draws}."
    ]
    if kept := [words for rule, words in _KEPT_RULES.items() if rule not in rulebook.allow]:
        lines.append(f"{'In every draw' if draws else 'Also'}: {listed(kept)}.")
    return [
        *lines,
        f"That holds in exact arithmetic, up to {_least(game)}. The values are her own, but at "
        f"least {number(size, 2)}.",
        f"{counted(paths, 'path')} through the code cover all bids. The real function was run on a "
        f"point of each, and a search of {counted(game.evaluations, 'evaluation')} in floats found "
        "nothing either.",
        "A proof at these sizes says nothing of others. It takes the function to remember nothing "
        "from one call to the next.",
    ]


def _least(game: Game) -> str:
    return f"{game.tolerance:g} of the values{', or a tenth of a step' * bool(game.least_step)}"


def sampling(game: Game, size: float, pairs: int, level: float, alpha: float) -> tuple[float, str]:
    """The noisy gain that so many `pairs` of draws could confirm at `level`, and that in words."""
    unit, loss = float(game.in_utility(size)), 1.0 + _ANY_PAYMENTS * game.any_payments
    if isinstance(game, AuctioneerGame):  # all the bids are at stake, at half the size on average
        loss += game.kept * game.bidders * (0.5 + game.base_fee / (size or 1))
    noisy, steady = (unit * detectable(spread, loss, pairs, level) for spread in (0.5, 0))
    proviso = ", if no payment is larger than the largest bid" if game.any_payments else ""
    return noisy, (
        f"Outcomes are sampled. A truthful mechanism is accused with chance at most {alpha:g}"
        f"{proviso}. Once the search proposes a deviation, this budget can confirm a gain of "
        f"about {number(noisy, 2)} if draws are as noisy as a coin toss for the goods, and of "
        f"{number(steady, 2)} if it shows in every draw."
    )
