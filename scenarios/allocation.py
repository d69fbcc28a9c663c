"""One mechanism on one table of bids."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from ..mechanisms import Copies, Expectation, Mechanism, Outcome, UnitDemand
from ..mechanisms.errors import check_whole
from ..sim.streams import MAX_SEED, Purpose, stream
from .build import Inputs, build_market, build_mechanism
from .schema import at
from .tables import Layout, Table, read_table


@dataclass(frozen=True, eq=False)
class Allocation:
    """A real draw and the expectation, with the bids taken as true values."""

    table: Table
    mechanism: Mechanism
    seed: int
    optimal_welfare: float
    expected: Expectation
    draw: Outcome

    def holding(self, bidder: int) -> str:
        """What a bidder gets in the draw, in words."""
        amounts = zip(self.table.items, self.draw.allocation[bidder], strict=True)
        parts = [item if x == 1 else f"{x:.4g} of {item}" for item, x in amounts if x]
        return ", ".join(parts) or "-"

    def to_dict(self) -> dict[str, Any]:
        """What `burnlab allocate --json` prints."""
        mechanism, expected, n = self.mechanism, self.expected, len(self.table.bidders)
        amounts = self.draw.allocation
        whole = np.array_equal(amounts, amounts.round())
        return {
            "bidders": list(self.table.bidders),
            "items": list(self.table.items),
            "mechanism": mechanism.name,
            "seed": self.seed,
            "r": mechanism.top_level(n),
            "floor": mechanism.floor(n),
            "optimal_welfare": self.optimal_welfare,
            "expected": {
                "exact": expected.exact,
                "welfare": float(expected.welfare),
                "burned": float(expected.burned),
                "surplus": float(expected.surplus),
                "welfare_error": float(expected.welfare_error),
                "surplus_error": float(expected.surplus_error),
                "utilities": expected.utilities.tolist(),
                "utility_errors": expected.utility_errors.tolist(),
                "payments": expected.payments.tolist(),
            },
            "draw": {
                "allocation": (amounts.astype(int) if whole else amounts).tolist(),
                "payments": self.draw.payments.tolist(),
            },
        }


def allocate(
    bids: str | Path | Table,
    mechanism: str | None = None,
    *,
    parameters: Mapping[str, Any] | None = None,
    market: str = UnitDemand.name,
    supply: int | Sequence[int] | str | Path | None = None,
    layout: Layout = Layout(),  # noqa: B008
    seed: int = 0,
) -> Allocation:
    """Run a mechanism, `copies` by default, on a table of bids. `supply` may be a file's path."""
    check_whole("seed", seed, 0, MAX_SEED)
    table = bids if isinstance(bids, Table) else read_table(bids, layout)
    options: dict[str, Any] = {"kind": market}
    if supply is not None:
        options["supply"] = str(supply) if isinstance(supply, Path) else supply
    goods = build_market(options, table, layout, Inputs(Path()))
    name = mechanism or Copies.name
    with at("--param" if parameters else ""):
        rule = build_mechanism({**(parameters or {}), "name": name}, goods)
    rng = stream(int(seed), Purpose.DRAW)
    expected = rule.expect(table.values, seed=int(rng.integers(MAX_SEED)))
    optimal = float(goods.optimal_welfare(table.values))
    return Allocation(table, rule, int(seed), optimal, expected, rule.draw(table.values, rng))
