"""What all of an audit's outcomes show together: the budget's balance, and the goods given out."""

from dataclasses import dataclass

from ...mechanisms.arrays import Floats
from ..report.numbers import number
from ..report.words import counted

#: A sentence spells out a profile of up to so many numbers.
_SPELLED = 30


@dataclass
class Tally:
    """Counts of outcomes by the sum of their payments, and the extremes of the impossible ones."""

    outcomes: int = 0
    deficits: int = 0
    surpluses: int = 0
    #: Where all are sellers, the outcomes in which less than the supply was bought.
    shortfalls: int = 0
    #: The most of one item that was given out, that one bidder got in all, and of one item.
    given: float = 0.0
    held: float = 0.0
    held_of_one: float = 0.0
    fractions: bool = False

    def note_totals(self, totals: Floats, margin: Floats) -> None:
        """Take in the sums of some outcomes' payments, which count as 0 within `margin`."""
        self.outcomes += totals.size
        self.deficits += int((totals < -margin).sum())
        self.surpluses += int((totals > margin).sum())

    def note_impossible(self, amounts: Floats) -> None:
        """Take in the amounts (bidders, goods) of an impossible allocation."""
        self.given = max(self.given, float(amounts.sum(axis=0).max()))
        self.held = max(self.held, float(amounts.sum(axis=1).max()))
        self.held_of_one = max(self.held_of_one, float(amounts.max()))
        self.fractions |= bool((amounts % 1).any())

    def add(self, other: "Tally") -> None:
        self.outcomes += other.outcomes
        self.deficits += other.deficits
        self.surpluses += other.surpluses
        self.shortfalls += other.shortfalls
        self.given, self.held = max(self.given, other.given), max(self.held, other.held)
        self.held_of_one = max(self.held_of_one, other.held_of_one)
        self.fractions |= other.fractions


@dataclass(frozen=True)
class BudgetBalance:
    """How the payments summed in the `outcomes` that were tried. It says nothing of any others.

    `verdict` is "balanced" if they always summed to 0, "surplus" if they never fell short but
    sometimes left money over, and "deficit" if they ever fell short, as by `deficit` on `bids`.
    """

    verdict: str
    outcomes: int
    with_deficit: int
    with_surplus: int
    bids: list[list[float]] | None = None
    deficit: float | None = None

    @classmethod
    def of(cls, tally: Tally, bids: Floats | None, deficit: float | None) -> "BudgetBalance":
        verdict = "deficit" if tally.deficits else "surplus" if tally.surpluses else "balanced"
        counts = tally.outcomes, tally.deficits, tally.surpluses
        return cls(verdict, *counts, None if bids is None else bids.tolist(), deficit)

    def words(self, *, only_sellers: bool) -> str:
        tried = f"the {counted(self.outcomes, 'outcome')} tried"
        if not self.with_deficit:
            if self.with_surplus:
                seen = f"no deficit in {tried}, and money left over in {self.with_surplus:,}"
            else:
                seen = f"it balances, as the payments sum to 0 in each of {tried}"
        elif only_sellers:
            seen = (
                f"there are no buyers, so the sellers were paid from outside in {self._of(tried)}"
            )
        else:
            seen = f"a deficit in {self._of(tried)}{self._example()}. That is no violation"
        return f"Budget: {seen}. This covers only the profiles tried."

    def _of(self, tried: str) -> str:
        return f"{self.with_deficit:,} of {tried}"

    def _example(self) -> str:
        if self.bids is None or self.deficit is None or sum(map(len, self.bids)) > _SPELLED:
            return ""
        bids = [row[0] if len(row) == 1 else row for row in self.bids]
        return f", such as {number(self.deficit, 6)} on the bids {bids}"
