"""The mining study in a protocol designer's words."""

from collections.abc import Sequence
from functools import partial

from ...analysis.presentation import Presentation, Section
from . import network_report as shared
from .network_report import Column, Point, percent, short, span

_RULES = {
    "tullock": "Mining as it is: a miner's chance is her share of all effort, and all effort is "
    "burned. At its equilibrium. Identities may be free.",
    "all-pay": "A race: the most effort wins, and all effort is burned. At its equilibrium. "
    "Identities may be free.",
    "lottery": "A random miner wins, for nothing. Needs identities that cost something.",
    "vcg": "Bids first. The highest wins, and only she works, at the second bid. Needs bids that "
    "bind, or else identities that cost something.",
    "copies": "The paper's mechanism: a lottery among a random number of the top bids, at the next "
    "bid. It may award nothing. Needs bids that bind, and identities that cost something.",
    "subset-vcg": "vcg among a random set of the miners. Needs bids that bind, and identities that "
    "cost something.",
}
_NOTES = (
    "Figures are expectations for one block. ± gives a 95% interval over draws of the miners' "
    "costs, and every rule meets the same draws.",
    "Burn is counted here as waste. On a real chain it is also what an attacker must outspend, so "
    "a rule that burns less needs another defence.",
    "Miners know each other's costs, each unit of effort costs the same, and nobody pools. Where "
    "bids or names come first, each miner has one identity and bids truthfully.",
)


def present(points: Sequence[Point]) -> Presentation:
    money = points[0].model.money
    burn: list[Column] = [
        ("Reward burned", "burn_share", percent),
        ("Rounds with no winner", "unawarded", percent),
        ("Largest share", "largest_share", percent),
        ("Miners for a majority", "majority", short),
        ("Empty identity wins", "empty_identity", lambda chance: f"{chance:.2%}"),
    ]
    caption = (
        "Burn and shares are of the blocks awarded. The last column is the chance that one more "
        "identity, with no hardware, wins a block: if an identity costs less than that share of "
        "the reward for each block, making one pays."
    )
    spread: list[Column] = [
        ("Herfindahl index", "herfindahl", short),
        ("Miners who ever win", "active", short),
        ("Burn, effort", "burned", short),
        (f"Burn, {money}", "money_burned", short),
    ]
    index = (
        "The Herfindahl index sums the squared shares: 1/n for n equal miners, 1 for a monopoly."
    )
    sections = [
        Section("Burn and concentration", [], [shared.overview(points, burn, caption)], brief=True),
        Section("The rules, and what each needs", [], [shared.glossary(points, _RULES)]),
        Section("In effort and in money", [], [shared.overview(points, spread, index)]),
        Section(
            "What miners keep",
            [shared.surplus_leaders(points, "effort", money)],
            [shared.overview(points, shared.surplus_columns("effort", money), "For each block.")],
        ),
        *(_groups(point, money) for point in shared.detailed(points)),
    ]
    return Presentation(_finding(points), sections, _NOTES)


def _finding(points: Sequence[Point]) -> str:
    rules = shared.common_rules(points)
    named = [rule for rule in rules if rule in ("tullock", "copies")] or rules[:1]
    spoken = {"tullock": "Mining as it is (tullock)", "copies": "The paper's mechanism (copies)"}
    text = [
        f"{spoken.get(rule, f'The rule {rule}')} burns {span(points, rule, 'burn_share')} of the "
        f"rewards paid, and its largest miner wins {span(points, rule, 'largest_share')} of blocks."
        for rule in named
    ]
    if "copies" in named:
        text.append(
            f"But copies leaves {span(points, 'copies', 'unawarded')} of rounds with no winner, "
            "and needs identities that cost something."
        )
    return " ".join(text) or f"Miners keep most under {shared.leaders(points, 'money_surplus')}."


def _groups(point: Point, money: str) -> Section:
    columns = [
        ("Share of blocks", "block_share", percent),
        *shared.surplus_columns("effort", money),
    ]
    panels = {
        "Share of the blocks awarded": lambda row, group: row[f"{group}.block_share"] or 0,
        f"Burned, {money}": lambda row, group: row[f"{group}.money_burned"],
        f"Kept, {money}": lambda row, group: row[f"{group}.money_surplus"],
    }
    words = "Who wins, burns and keeps", "Means for one block."
    return Section(
        shared.titled("By group", point),
        sheets=[shared.by_group(point, "Miners", columns, "Totals over each group's miners.")],
        plots=[partial(shared.stacked_bars, point, panels, *words)],
    )
