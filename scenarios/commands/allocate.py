"""One mechanism on one table of bids."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from ...agents.streams import MAX_SEED, Purpose, stream
from ...analysis.report.numbers import number, percent
from ...analysis.report.page import ReadSummary
from ...analysis.report.presented import Presented
from ...analysis.report.words import counted
from ...mechanisms import Curve, Divisible, Expectation, Mechanism, MultiUnit, Outcome
from ...mechanisms.arrays import Floats
from ...mechanisms.errors import check_whole
from ..config.inputs import Inputs
from ..config.markets import load_market
from ..config.mechanisms import Named, load_mechanism
from ..tables import Layout, Table, TableSource

if TYPE_CHECKING:
    import pandas as pd

_TOTALS = ("exact", "welfare", "burned", "surplus", "welfare_error", "surplus_error")
_THEOREM = ("by_theorem", "sampled_surplus", "sampled_surplus_error")
#: The fields of an `Expectation` that are printed.
_EXPECTED = (*_TOTALS, *_THEOREM, "utilities", "utility_errors", "payments", "sampled_because")


@dataclass(frozen=True, eq=False, repr=False)
class Allocation(Presented):
    """A real draw and the expectation, with the bids taken as true values.

    Example:
        >>> from burnlab.scenarios import allocate
        >>> result = allocate([["name", "flat"], ["Ann", 4], ["Bo", 1]], "vcg")
        >>> result.holding(0), result.holding(1)
        ('flat', '-')
        >>> result.to_dict()["draw"]["payments"]
        [1.0, 0.0]
    """

    #: The bidders' names.
    bidders: tuple[str, ...]
    #: The items' names.
    items: tuple[str, ...]
    #: A row for each bidder.
    bids: Floats
    #: One line on how the file was read.
    description: str
    #: The mechanism, as the user named it.
    name: str
    #: The mechanism that was run.
    mechanism: Mechanism
    #: The seed that repeats the draw.
    seed: int
    #: The highest total value that any allocation reaches.
    optimal_welfare: float
    #: The mean outcome.
    expected: Expectation
    #: One real outcome.
    draw: Outcome
    #: How each table was read, with the supply's after the bids', and any warnings about it.
    readings: tuple[ReadSummary, ...] = ()

    _PAGE = "scenarios.commands.allocation_page:present"

    @property
    def finding(self) -> str:
        """What the bidders expect to keep and to burn."""
        mean, optimal = self.expected, self.optimal_welfare
        share = (
            f", or {percent(float(mean.surplus) / optimal)} of optimal welfare" if optimal else ""
        )
        how = " by theorem" if mean.by_theorem else "" if mean.exact else ", by a sample,"
        return (
            f"Under {self.name}, the bidders expect{how} to keep {number(float(mean.surplus))}"
            f"{share}, and to burn {number(float(mean.burned))}."
        )

    def table(self) -> "pd.DataFrame":
        """A row for each bidder: what she gets and burns in the draw, and what she expects."""
        import pandas as pd

        mean, gets = self.expected, [*map(self.holding, range(len(self.bidders)))]
        drawn = {"bidder": self.bidders, "gets": gets, "burns": self.draw.payments}
        expected = {"worth": mean.values, "burn": mean.payments, "utility": mean.utilities}
        expected |= {} if mean.exact else {"utility_error": mean.utility_errors}
        return pd.DataFrame(drawn | {f"expected_{name}": x for name, x in expected.items()})

    def holding(self, bidder: int) -> str:
        """What a bidder gets in the draw, in words.

        Args:
            bidder: Her row, counted from 0.

        Returns:
            Her items, units or amounts, or "-" if she gets nothing.
        """
        market, row = self.mechanism.market, self.draw.allocation[bidder]
        if not row.any():
            return "-"
        if isinstance(market, MultiUnit):
            return counted(round(row.sum()), "unit")
        held = [(item, amount) for item, amount in zip(self.items, row, strict=True) if amount]
        if isinstance(market, Divisible):
            return ", ".join(f"{number(amount)} of {_named(item, 'good')}" for item, amount in held)
        return ", ".join(_named(item, "item") for item, _ in held)

    def to_dict(self) -> dict[str, Any]:
        """The result as plain values.

        Returns:
            What `burnlab allocate --json` prints.
        """
        mechanism, expected, n = self.mechanism, self.expected, len(self.bidders)
        kind = float if isinstance(mechanism.market, Divisible) else int
        amounts, payments = self.draw.allocation.astype(kind), self.draw.payments
        return {
            "bidders": list(self.bidders),
            "items": list(self.items),
            "market": mechanism.market.name,
            "mechanism": self.name,
            "seed": self.seed,
            "r": mechanism.top_level(n),
            "floor": mechanism.floor(n),
            "optimal_welfare": self.optimal_welfare,
            "expected": {key: np.asarray(getattr(expected, key)).tolist() for key in _EXPECTED},
            "draw": {"allocation": amounts.tolist(), "payments": payments.tolist()},
            "warnings": [warning for each in self.readings for warning in each.warnings],
        }


def allocate(
    bids: TableSource | Table,
    mechanism: Named | None = None,
    *,
    parameters: Mapping[str, Any] | None = None,
    market: str | Mapping[str, Any] = "unit-demand",
    supply: float | TableSource | None = None,
    quota: int | Sequence[int] | None = None,
    curve: str | Curve | None = None,
    layout: Layout = Layout(),  # noqa: B008
    seed: int = 0,
) -> Allocation:
    """Run one mechanism on one table of bids, which are taken as true values.

    Args:
        bids: A file, a DataFrame or an array, with a row for each bidder.
        mechanism: A name, `file.py:name` or a function. By default it is the market's own.
        parameters: The mechanism's parameters, such as `{"r": 2}`.
        market: A kind of market, or the keys of a scenario's [market].
        supply: One count for all items, a list, or a table or Series of items and their counts.
        quota: The most items that each bidder can use, in the matroid market.
        curve: The shape of values, in the divisible market.
        layout: How to read the table, where that cannot be guessed.
        seed: Fixes the draw.

    Returns:
        One real draw, and the expectation.

    Example:
        >>> allocate([[10], [6]], "vcg").finding
        'Under vcg, the bidders expect to keep 4, or 40.0% of optimal welfare, and to burn 6.'
    """
    check_whole("seed", seed, 0, MAX_SEED)
    flags = {"supply": supply, "quota": quota, "curve": curve}
    options: dict[str, Any] = {"kind": market} if isinstance(market, str) else dict(market)
    options |= {key: value for key, value in flags.items() if value is not None}
    inputs = Inputs()
    loaded = load_market(options, bids, layout=layout, inputs=inputs)
    rule = load_mechanism(mechanism, loaded.market, parameters, inputs=inputs)
    profile, rng = loaded.profile, stream(int(seed), Purpose.DRAW)
    assert profile is not None
    return Allocation(
        bidders=loaded.bidders,
        items=loaded.items,
        bids=profile,
        description=loaded.description,
        name=mechanism if isinstance(mechanism, str) else rule.name,
        mechanism=rule,
        seed=int(seed),
        optimal_welfare=float(loaded.market.optimal_welfare(profile)),
        expected=rule.expect(profile, seed=int(rng.integers(MAX_SEED))),
        draw=rule.draw(profile, rng),
        readings=tuple(inputs.readings),
    )


def _named(name: str, noun: str) -> str:
    """Unlike "0", "item 0" cannot be read as an amount."""
    return f"{noun} {name}" if name.isdigit() else name
