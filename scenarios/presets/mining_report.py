"""The mining study in a protocol designer's words."""

from collections.abc import Sequence

from ...analysis.report.numbers import percent, short
from ...analysis.report.sections import Presentation, Section
from . import network_report as shared
from .network_report import Column, Point, span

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
_SPOKEN = {"tullock": "mining as it is (tullock)", "copies": "the paper's mechanism (copies)"}
_NEEDS = (
    "Burn is counted here as waste. On a real chain it is also what an attacker must outspend, so "
    "a rule that burns less needs another defence. Only tullock and all-pay work with free "
    "identities and no binding bids."
)
_NOTES = (
    "Figures are expectations for one block. ± gives a 95% interval over draws of the miners' "
    "costs, and every rule meets the same draws.",
    "Miners know each other's costs, each unit of effort costs the same, and nobody pools. Where "
    "bids or names come first, each miner has one identity and bids truthfully.",
)


def present(points: Sequence[Point]) -> Presentation:
    money = points[0].model.money
    burn: list[Column] = [
        ("Reward burned", "burn_share", percent),
        ("Blocks unawarded", "unawarded", percent),
        ("Largest miner's share", "largest_share", percent),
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
    plotted, title = [burn[0], burn[2], burn[1]], "Burn and concentration"
    sheets = shared.overview(points, burn, caption)
    sections = [
        shared.opening(points, title, burn, plotted, caption, [_NEEDS]),
        shared.glossary(points, _RULES),
        *([Section(f"{title} at every setting", [], sheets)] if points[1:] else []),
        Section("In effort and in money", [], shared.overview(points, spread, index)),
        shared.surplus_section(points, "What miners keep", "effort", "For each block."),
        *(_groups(point, money) for point in shared.detailed(points)),
    ]
    return Presentation(_finding(points), sections, _NOTES)


def _finding(points: Sequence[Point]) -> str:
    rules = shared.common_rules(points)
    named = [rule for rule in _SPOKEN if rule in rules] or rules[:1]
    if not named:
        return f"Miners keep most under {shared.leaders(points, 'money_surplus')}."
    parts = []
    for rule in named:
        burned, largest, unawarded = (
            span(points, rule, field, lambda share: f"{share:.0%}")
            for field in ("burn_share", "largest_share", "unawarded")
        )
        parts.append(
            f"{_SPOKEN[rule]} burns {burned} of what it pays, but leaves "
            f"{unawarded} of blocks unawarded and needs costly identities"
            if rule == "copies"
            else f"{_SPOKEN.get(rule, f'the rule {rule}')} burns {burned} of the reward, and its "
            f"largest miner wins {largest} of blocks"
        )
    text = "; ".join(parts)
    return f"{text[0].upper()}{text[1:]}."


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
        plots=[shared.plot("network_plots", "stacked_bars", point, panels, *words)],
    )
