"""One mechanism on one table of bids."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from ...agents.streams import MAX_SEED, Purpose, stream
from ...analysis.report.numbers import number
from ...analysis.report.words import counted
from ...mechanisms import Curve, Divisible, Expectation, Mechanism, MultiUnit, Outcome
from ...mechanisms.arrays import Floats
from ...mechanisms.errors import check_whole
from ..config.inputs import Inputs
from ..config.markets import load_market
from ..config.mechanisms import Named, load_mechanism
from ..tables import Layout, Table

_TOTALS = ("exact", "welfare", "burned", "surplus", "welfare_error", "surplus_error")
_THEOREM = ("by_theorem", "sampled_surplus", "sampled_surplus_error")
#: The fields of an `Expectation` that are printed.
_EXPECTED = (*_TOTALS, *_THEOREM, "utilities", "utility_errors", "payments")


@dataclass(frozen=True, eq=False)
class Allocation:
    """A real draw and the expectation, with the bids taken as true values."""

    bidders: tuple[str, ...]
    items: tuple[str, ...]
    bids: Floats
    #: One line on how the file was read.
    description: str
    #: The mechanism, as the user named it.
    name: str
    mechanism: Mechanism
    seed: int
    optimal_welfare: float
    expected: Expectation
    draw: Outcome

    def holding(self, bidder: int) -> str:
        """What a bidder gets in the draw, in words."""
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
        """What `burnlab allocate --json` prints."""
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
        }


def allocate(
    bids: str | Path | Table,
    mechanism: Named | None = None,
    *,
    parameters: Mapping[str, Any] | None = None,
    market: str | Mapping[str, Any] = "unit-demand",
    supply: float | Sequence[float] | str | Path | None = None,
    quota: int | Sequence[int] | None = None,
    curve: str | Curve | None = None,
    layout: Layout = Layout(),  # noqa: B008
    seed: int = 0,
) -> Allocation:
    """Run a mechanism, by default the market's own, on a file of bids.

    `market` is a kind, or the keys of a scenario's [market]. `supply` may be a file's path.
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
    )


def _named(name: str, noun: str) -> str:
    """Unlike "0", "item 0" cannot be read as an amount."""
    return f"{noun} {name}" if name.isdigit() else name
