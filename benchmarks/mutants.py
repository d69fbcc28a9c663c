"""Faults to plant in burnlab's own source. Each makes a lie pay, or breaks the stated expectation.

A mutant replaces one piece of text, which must occur just once in `mechanisms/`.
"""

from pathlib import Path
from typing import Any, NamedTuple

ROOT = Path(__file__).parents[1]


class Setting(NamedTuple):
    """Where a fault can show. `claims` are the rows of `reproduce` that run this code."""

    market: dict[str, Any]
    mechanism: str
    bidders: int
    claims: tuple[str, ...] = ()


class Mutant(NamedTuple):
    name: str
    part: str
    setting: Setting
    old: str
    new: str

    def places(self, root: Path = ROOT) -> list[Path]:
        """The file of each occurrence of `old`."""
        files = sorted((root / "mechanisms").rglob("*.py"))
        return [file for file in files for _ in range(file.read_text("utf-8").count(self.old))]

    def plant(self, root: Path) -> None:
        (file,) = self.places(root)
        file.write_text(file.read_text("utf-8").replace(self.old, self.new), "utf-8")


def _rows(source: str, suffix: str = "") -> tuple[str, ...]:
    """The quicker row first, as the benchmark stops at one that fails."""
    return f"{source}/draws{suffix}", f"{source}/truthful{suffix}"


def _copies(kind: str, **market: Any) -> Setting:
    return Setting({"kind": kind, "items": 3, **market}, "copies", 5, _rows("claim-1", f"/{kind}"))


def _divisible(curve: Any, bidders: int = 4) -> Setting:
    market = {"kind": "divisible", "items": 2, "curve": curve}
    return Setting(market, "restricted-capacity", bidders, _rows("theorem-11"))


_UNIT, _UNITS, _QUOTA = _copies("unit-demand"), _copies("multi-unit"), _copies("matroid", quota=2)
_GRAPHIC = _copies("matroid", matroids={"kind": "graphic", "edges": [[0, 1], [1, 2], [0, 2]]})
_BUNDLES = Setting({"kind": "bundles", "items": 3}, "two-bidder", 2, _rows("mechanism-3"))
_MECHANISM_4 = Setting({"items": 1}, "two-bidder-g", 2, _rows("theorem-18"))
_SEATS = {"items": 1, "supply": 2}

MUTANTS = [
    Mutant(
        "the assignment kernel halves its prices",
        "payment",
        _UNIT,
        "paid[b, level, i] = _payment(profile, i, item, prices.price)",
        "paid[b, level, i] = _payment(profile, i, item, prices.price) / 2",
    ),
    Mutant(
        "both assignment solvers add 2% to a price",
        "payment",
        _UNIT,
        "min(price[item], bids[bidder, item])",
        "min(1.02 * price[item], bids[bidder, item])",
    ),
    Mutant(
        "the assignment kernel turns away bids within 20% of a price",
        "allocation",
        _UNIT,
        "if queue.top[bidder] <= cheapest:",
        "if queue.top[bidder] <= 1.2 * cheapest:",
    ),
    Mutant(
        "a drawn copy with no holder is drawn again",
        "rounding",
        _UNIT,
        "won[holder] = ticket == drawn[item]",
        "won[holder] = ticket == drawn[item] % min(tickets, (items == item).sum())",
    ),
    Mutant(
        "Mechanism 1's draws charge nothing",
        "draw",
        _UNIT,
        "p = p_prime * np.divide(",
        "p = 0 * np.divide(",
    ),
    Mutant(
        "Mechanism 1 never draws level 0",
        "draw",
        _UNIT,
        "rng.integers(r + 1))\n        # 2. Make",
        "rng.integers(1, r + 1))\n        # 2. Make",
    ),
    Mutant(
        "each unit costs the highest losing bid",
        "payment",
        _UNITS,
        "_displaced(bids[b, i], counts[i], losers) if pays",
        "counts[i] * losers[0] if pays",
    ),
    Mutant(
        "a bidder's own losing bids count in her price",
        "payment",
        _UNITS,
        "while own < len(row) and row[own] == losers[place]:",
        "while False:",
    ),
    Mutant(
        "a unit goes only to a bid 20% above the highest losing one",
        "allocation",
        _UNITS,
        "_award(bids[b], units, losers[0],",
        "_award(bids[b], units, 1.2 * losers[0],",
    ),
    Mutant(
        "a bucket wins with twice its chance",
        "rounding",
        _UNITS,
        "rng.integers(self._tickets(copies, len(holdings)))",
        "rng.integers(max(1, self._tickets(copies, len(holdings)) // 2))",
    ),
    Mutant(
        "the flow solver takes 10% off",
        "payment",
        _QUOTA,
        "paid[b, level, i] = _payment(i, bids[b, i], held[b, level, i], network)",
        "paid[b, level, i] = 0.9 * _payment(i, bids[b, i], held[b, level, i], network)",
    ),
    Mutant(
        "each item is rounded as if it had twice the copies",
        "rounding",
        _QUOTA,
        "won[holdings] = self.winners(items, copies,",
        "won[holdings] = self.winners(items, 2 * copies,",
    ),
    Mutant(
        "matroid intersection charges for one item only",
        "payment",
        _GRAPHIC,
        "for item in sorted(freed):",
        "for item in sorted(freed)[:1]:",
    ),
    Mutant(
        "the merit order halves a payment",
        "payment",
        _divisible("linear"),
        "supply, copies, *solution)\n        return solution",
        "supply, copies, *solution)\n        return Solution(solution[0], solution[1] / 2)",
    ),
    Mutant(
        "the merit order hands out 80% of each step",
        "allocation",
        _divisible("steps:steps=2"),
        "held[b, level, i, j] += work[0, s]",
        "held[b, level, i, j] += 0.8 * work[0, s]",
    ),
    Mutant(
        "water filling charges for the last good only",
        "payment",
        _divisible("sqrt"),
        "paid[b, level, i] += outcome[rank, 1] if n > k else 0.0",
        "paid[b, level, i] = outcome[rank, 1] if n > k else 0.0",
    ),
    Mutant(
        "the LP's payments are halved",
        "payment",
        _divisible("min-linear:pieces=2", 3),
        "np.clip(paid, 0, worth)",
        "np.clip(paid / 2, 0, worth)",
    ),
    Mutant(
        "Mechanism 2 never draws its top level",
        "draw",
        _divisible("linear"),
        "rng.integers(r + 1))\n        # 2. It sets",
        "rng.integers(r))\n        # 2. It sets",
    ),
    Mutant(
        "bundles cost half the harm",
        "payment",
        _BUNDLES,
        "return Solution(held, np.minimum(paid, self.value(bids, held)))",
        "return Solution(held, np.minimum(paid / 2, self.value(bids, held)))",
    ),
    Mutant(
        "winner determination keeps a bundle unless beaten by 20%",
        "allocation",
        _BUNDLES,
        "if total > best[state]:",
        "if total > 1.2 * best[state]:",
    ),
    Mutant(
        "Mechanism 3 draws a lone bidder too often",
        "draw",
        _BUNDLES,
        "count = 2 if rng.random() >= 2 / 3 else 1",
        "count = 2 if rng.random() ** 3 >= 2 / 3 else 1",
    ),
    Mutant(
        "Mechanism 4's draws charge nothing",
        "draw",
        _MECHANISM_4,
        "return won, won * np.take(prices, order)",
        "return won, 0 * np.take(prices, order)",
    ),
    Mutant(
        "Mechanism 4 charges 1, not 5/4, of the other bid",
        "payment",
        _MECHANISM_4,
        "5 * other / 4",
        "other",
    ),
    Mutant(
        "Hartline and Roughgarden's draw charges half",
        "draw",
        Setting(_SEATS, "hartline-roughgarden", 6),
        "won * (bids[order[size]] if",
        "won * (bids[order[size]] / 2 if",
    ),
    Mutant(
        "the lottery's draw keeps the bidders' order",
        "draw",
        Setting({"items": 2}, "lottery", 5),
        "rng.permutation(len(bids))[None], self._prices)",
        "np.arange(len(bids))[None], self._prices)",
    ),
    Mutant(
        "the exact lottery lets those who are served choose again",
        "allocation",
        Setting({"items": 3}, "lottery", 4),
        "waiting[k] = (size[k] - served) *",
        "waiting[k] = size[k] *",
    ),
    Mutant(
        "identical units are dealt from the first bidder on",
        "draw",
        Setting({"kind": "multi-unit", "items": 3}, "lottery", 5),
        "order = rng.permutation(len(bids))\n        _, seats",
        "order = np.arange(len(bids))\n        _, seats",
    ),
]
