"""What is known about each mechanism, and the decorators that record it."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

Function = Callable[..., Any]
Row = tuple[float, ...]


@dataclass(frozen=True)
class Witness:
    """A profitable lie, with its expected gain worked out by hand."""

    values: tuple[Row, ...]
    bidder: int
    report: Row
    gain: float


@dataclass(frozen=True)
class Specimen:
    """`best_gain` is the supremum over values in [0, 1] and any report, where it is known.

    `mean` gives a sampled function's exact expectation. `rational` is false where the fault
    itself can charge a bidder more than she bid for what she gets. Divisible values are linear.
    `terms` are options of the audit, such as its sellers.
    """

    name: str
    function: Function
    description: str
    market: str = "unit-demand"
    bidders: int = 4
    items: int = 3
    quota: int | None = None
    truthful: bool = True
    scale_free: bool = True
    rational: bool = True
    witness: Witness | None = None
    best_gain: float | None = None
    mean: Function | None = None
    supply: int | None = None
    terms: Mapping[str, Any] = field(default_factory=dict)

    @property
    def sampled(self) -> bool:
        return self.mean is not None


class Family:
    """Collects one file's specimens. A function's docstring is its description."""

    def __init__(self, items: int = 3) -> None:
        self.items = items
        self.specimens: list[Specimen] = []

    def truthful(self, **facts: Any) -> Callable[[Function], Function]:
        return self._recorder(facts)

    def manipulable(
        self,
        values: Sequence[Sequence[float]],
        report: Sequence[float],
        gain: float,
        bidder: int = 0,
        **facts: Any,
    ) -> Callable[[Function], Function]:
        """Rows and columns left out of the witness are zeros."""
        bidders, items = facts.get("bidders", 4), facts.get("items", self.items)

        def padded(row: Sequence[float]) -> Row:
            return (*map(float, row), *[0.0] * (items - len(row)))

        rows = [*values, *[()] * (bidders - len(values))]
        witness = Witness(tuple(map(padded, rows)), bidder, padded(report), gain)
        return self._recorder({"truthful": False, "witness": witness, **facts})

    def _recorder(self, facts: dict[str, Any]) -> Callable[[Function], Function]:
        def record(function: Function) -> Function:
            name, description = function.__name__.replace("_", "-"), function.__doc__ or ""
            known = {"items": self.items, **facts}
            self.specimens.append(Specimen(name, function, description, **known))
            return function

        return record
