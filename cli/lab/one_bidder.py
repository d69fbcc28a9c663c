"""Takes the place of one bidder in a round that was played, while the others' bids stand."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ...agents.round import Profile
from ...analysis.landscape import utility_landscape
from ...analysis.landscape_result import Landscape, ReportOutcome
from .model import ENGINE
from .plots import Picture

#: A slider has so many even stops, besides those at the truth and the best lie.
_STOPS = 161
#: Fewer than a figure for a paper would take, since somebody is waiting.
_DRAWS, _BUDGET = 100, 300


class Place(NamedTuple):
    """A point of a picture, in shares of its width from the left and of its height from the top."""

    left: float
    top: float


class Seat:
    """One bidder's landscape, drawn once, with the reports that she can move between.

    Args:
        profile: A round's bids under one mechanism.
        bidder: Her number in the model.
        columns: The one or two numbers of her report that she can move.
        items: The names of the items, if they have any.

    Attributes:
        stops: For each column that she can move, the numbers on its slider.
        cautions: What the landscape leaves out of her situation.
    """

    def __init__(
        self, profile: Profile, bidder: int, columns: Sequence[int], items: Sequence[str] = ()
    ) -> None:
        owners = np.arange(len(profile.values)) if profile.owners is None else profile.owners
        people = [str(index) for index in profile.order[owners]]
        people[len(profile.values) :] = ["a false identity"] * (len(owners) - len(profile.values))
        row, market = int(profile.place[bidder]), profile.mechanism.market
        with ENGINE:
            self.landscape: Landscape = utility_landscape(
                profile.crowded,
                profile.values[owners],
                row,
                bids=profile.bids,
                items=columns,
                names=(people, items or [str(item) for item in range(market.items)]),
                draws=_DRAWS,
                budget=_BUDGET,
            )
            figure = self.landscape.figure()
            self.picture = Picture.of(figure, "Her expected utility over her reports")
        axes = figure.axes[0]
        self._box, self._limits = axes.get_position(), (axes.get_xlim(), axes.get_ylim())
        marked = [each for each in (self.landscape.truth, self.landscape.best_lie) if each]
        # A slider covers only reports that the market takes: marginal values may not rise.
        valid = np.nonzero(~np.isnan(self.landscape.utilities))
        reach = [axis[taken] for axis, taken in zip(self.landscape.axes, valid, strict=True)]
        self.stops: list[list[float]] = [
            _stops(axis.min(), axis.max(), [each.report[column] for each in marked])
            for column, axis in zip(self.landscape.items, reach, strict=True)
        ]
        self.cautions = []
        if profile.owners is not None:
            self.cautions.append("The bids of false identities stand too, and count as rivals'.")
        if profile.limits[row] < np.inf:
            self.cautions.append("The landscape ignores her limit on what she can offer.")

    def numbers(self, outcome: ReportOutcome) -> tuple[float, ...]:
        """The numbers of a report that she can move."""
        return tuple(outcome.report[list(self.landscape.items)].tolist())

    def at(self, numbers: Sequence[float]) -> tuple[ReportOutcome, Place]:
        """What these numbers get her, and where that is on the picture."""
        with ENGINE:
            outcome = self.landscape.at(numbers)
        point = [*numbers, outcome.utility][:2]
        x, y = (np.interp(at, ends, (0, 1)) for at, ends in zip(point, self._limits, strict=True))
        box = self._box
        return outcome, Place(float(box.x0 + x * box.width), float(1 - box.y0 - y * box.height))


def keenest(profile: Profile) -> int:
    """The bidder who has the most at stake."""
    return int(max(profile.order.tolist(), key=profile.stake))


def favourite(profile: Profile, bidder: int) -> int:
    """The column of her report that holds her highest value."""
    return int((profile.values[profile.place[bidder]] * profile.mechanism.market.money).argmax())


def _stops(low: float, high: float, marks: Sequence[float]) -> list[float]:
    # As their decimals would give them, since 3 * 0.1 would miss a tie with a bid of 0.3.
    even = (float(f"{x:.12g}") for x in np.linspace(low, high, _STOPS))
    return sorted({*even, *map(float, marks)})
