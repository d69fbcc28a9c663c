"""The mining study's measures, and its results in a protocol designer's words."""

from collections.abc import Sequence

import numpy as np

from ...mechanisms import InputError
from ...mechanisms.arrays import Floats
from ...sim.accounts import Accounts, Outcomes, Tables
from ...sim.blocks import expect_each
from ..report.sections import Presentation, Section
from . import figures, sections
from .points import Point, common_rules
from .rows import Row, RuleTables, group_totals, standard_tables, unused

_CONCENTRATION = ("herfindahl", "largest_share", "majority", "active")
#: An empty identity bids this share of the lowest bid, and a chance of that order counts as none.
_TOKEN = 1e-12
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
    "bids or names come first, each miner has one identity.",
)


def measure(accounts: Accounts) -> Tables:
    """The standard tables, with how concentrated each round's chances are."""
    values, mean = accounts.people.values[..., 0], accounts.expected
    chances, efforts = np.zeros((2, *values.shape))
    # Equal miners share their lot, as they would over many blocks with ties broken at random.
    for row, alike in enumerate(values + 1j * accounts.reports[..., 0]):
        _, tie, sizes = np.unique(alike, return_inverse=True, return_counts=True)
        chances[row] = (np.bincount(tie, mean.allocation[row, :, 0]) / sizes)[tie]
        efforts[row] = (np.bincount(tie, mean.payments[row]) / sizes)[tie]
    even = accounts._replace(expected=Outcomes(chances[..., None], chances * values, efforts))
    overall = {"empty_identity": _empty_identity(accounts)} | _concentration(chances)
    return standard_tables(even, None, **overall)


def _empty_identity(accounts: Accounts) -> Floats:
    """The chance that one more identity wins, with no hardware and a bid of next to nothing."""
    bids = accounts.reports
    lowest = bids.min(axis=1, keepdims=True, where=bids > 0, initial=bids.max() or 1.0)
    joined = np.concatenate([bids, _TOKEN * lowest], axis=1)
    try:
        mean = expect_each(accounts.mechanism, joined, joined, accounts.rounds.tolist())
    except InputError:  # it takes only so many bidders
        return np.full(len(bids), np.nan)
    return np.where(mean.allocation[:, -1, 0] > 10 * _TOKEN, mean.allocation[:, -1, 0], 0.0)


def _concentration(chances: Floats) -> dict[str, Floats]:
    """Of the blocks that somebody wins."""
    known = np.where(chances.any(axis=1), 1.0, np.nan)
    shares = -np.sort(-chances) / (known * chances.sum(axis=1))[:, None]
    majority = (shares.cumsum(axis=1) <= 0.5 + 1e-12).sum(axis=1) + 1
    found = (shares**2).sum(axis=1), shares[:, 0], majority, (shares > 1e-12).sum(axis=1)
    return {name: known * each for name, each in zip(_CONCENTRATION, found, strict=True)}


def fields(rule: RuleTables) -> Row:
    row, blocks = group_totals(rule), rule.rounds["received"]
    for prefix, rows in rule.scopes.items():
        row |= figures.share(f"{prefix}block_share", rows["received"], blocks)
        row |= figures.share(f"{prefix}burn_share", rows["money_burned"], rows["money_welfare"])
    for name in (*_CONCENTRATION, "empty_identity"):
        row |= figures.known_mean(name, rule.rounds[name])
    return row | figures.known_mean("unawarded", unused(1.0, blocks.to_numpy()))


def present(points: Sequence[Point]) -> Presentation:
    money = points[0].model.money
    burn = {
        "Reward burned": "burn_share",
        "Blocks unawarded": "unawarded",
        "Largest miner's share": "largest_share",
        "Miners for a majority": "majority",
        "Empty identity wins": "empty_identity",
    }
    caption = (
        "Burn and shares are of the blocks awarded. An empty identity is an extra one with no "
        "hardware. Making one pays if it costs less, for each block, than it wins on average."
    )
    spread = {
        "Herfindahl index": "herfindahl",
        "Miners who ever win": "active",
        "Burn, effort": "burned",
        f"Burn, {money}": "money_burned",
    }
    index = "Herfindahl's index sums the squared shares: 1/n for n equal miners, 1 for a monopoly."
    groups = {"Share of blocks": "block_share"} | sections.surplus_columns("effort", money)
    panels = {"Share of the blocks awarded": "block_share", f"Burned, {money}": "money_burned"}
    panels[f"Kept, {money}"] = "money_surplus"
    title, words = "Burn and concentration", ("Who wins, burns and keeps", "Means for one block.")
    parts = [
        sections.comparison(points, title, burn, caption, _NEEDS),
        sections.glossary(points, _RULES),
        *sections.every_setting(points, title, burn, caption),
        Section("In effort and in money", [], sections.overview(points, spread, index)),
        sections.surplus_section(points, "What miners keep", "effort", "For each block."),
        *sections.group_sections(points, "Miners", groups, panels, *words),
    ]
    return sections.page(points, _finding(points), parts, _NOTES)


def _finding(points: Sequence[Point]) -> str:
    rules = common_rules(points)
    named = [rule for rule in _SPOKEN if rule in rules] or rules[:1]
    if not named:
        return f"Miners keep most under {sections.leaders(points, 'money_surplus')}."
    parts = []
    for rule in named:
        burned, largest, unawarded = (
            sections.span(points, rule, field, lambda share: f"{share:.0%}")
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
