"""What a deviation experiment found."""

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from ..agents.deviations.slices import Reporter
from ..mechanisms import InputError
from ..mechanisms.arrays import Floats, as_floats
from .report.numbers import number
from .report.presented import Presented
from .report.words import counted, listed

if TYPE_CHECKING:
    import pandas as pd

ERRORS_IN_95 = 1.96
_FIGURES = ("worth", "burned", "utility", "error", "gain")


@dataclass(frozen=True, eq=False)
class ReportOutcome:
    """What one report gets the bidder in expectation.

    Attributes:
        report: Her whole report.
        allocation: How much of each item she wins; for an indivisible one, her chance of it.
        worth: What that is worth by her true values.
        burned: What she pays.
        utility: What she keeps, which is `worth` less `burned`.
        error: The standard error of `utility`, or 0 if it is exact.
        gain: Her utility less that of telling the truth.
        interval: The 95% interval of the gain of a lie that was confirmed by sampling.

    Example:
        >>> from burnlab.analysis import utility_landscape
        >>> truth = utility_landscape("vcg", [[10], [6]], 0, points=5, budget=0).truth
        >>> truth.worth, truth.burned, truth.utility
        (10.0, 6.0, 4.0)
    """

    report: Floats
    allocation: Floats
    worth: float
    burned: float
    utility: float
    error: float
    gain: float
    interval: tuple[float, float] | None = None


@dataclass(frozen=True, eq=False, repr=False)
class Landscape(Presented):
    """A bidder's expected utility over one or two numbers of her report.

    `utilities`, `errors`, `worth` and `burned` have an axis for each of `axes`, in that order.
    They hold NaN where the market takes no such report, as when marginal values would rise.

    Attributes:
        mechanism: The mechanism's name.
        bidder: Her name, such as "bidder 0".
        items: The columns of her report that vary.
        labels: What each column of a report is about, such as "item 0".
        goods: The items' names, which are the `labels` unless a column is a bundle or a step.
        axes: The numbers that were tried in each of `items`. They include the truth.
        utilities: Her expected utility at her true values.
        errors: The standard errors of `utilities`, which are 0 if the landscape is `exact`.
        worth: What her winnings are worth to her.
        burned: What she pays.
        draws: The draws behind each figure, or 0 if the landscape is `exact`.
        truth: What the truth gets her.
        best_lie: The best confirmed lie on the plot, or None if none was found.
        best_elsewhere: A confirmed lie off the plot that gains clearly more, if one was found.
        searched: Whether a search went beyond the plotted reports.

    Example:
        Under first price, a bid of 7 wins against 6 and leaves her 3 of her value of 10:

        >>> from burnlab.analysis import utility_landscape
        >>> landscape = utility_landscape("first-price", [[10], [6]], 0, points=5, budget=0)
        >>> landscape.truth.utility, landscape.at(7).utility
        (0.0, 3.0)
        >>> landscape.table()["utility"].iloc[0].item()  # a bid of 0 wins nothing
        0.0
    """

    mechanism: str
    bidder: str
    items: tuple[int, ...]
    labels: tuple[str, ...]
    goods: tuple[str, ...]
    axes: tuple[Floats, ...]
    utilities: Floats
    errors: Floats
    worth: Floats
    burned: Floats
    draws: int
    truth: ReportOutcome
    best_lie: ReportOutcome | None
    best_elsewhere: ReportOutcome | None
    searched: bool
    _reporter: Reporter

    _PAGE = "analysis.report.landscape:present"

    @property
    def marked(self) -> dict[str, ReportOutcome]:
        """The truth and the lies that were found, by what they are called in tables."""
        named = {"best lie found": self.best_lie, "lie off the plot": self.best_elsewhere}
        return {"truth": self.truth} | {name: lie for name, lie in named.items() if lie}

    @property
    def exact(self) -> bool:
        """Whether the figures are exact expectations, and not means of draws."""
        return not self.draws

    @property
    def finding(self) -> str:
        """The result in a sentence or two."""
        margin = f" ± {number(ERRORS_IN_95 * self.truth.error, 2)}" if self.draws else ""
        utility = number(self.truth.utility, 3 if self.draws else 4) + margin
        told = [f"Under {self.mechanism}, {self.bidder} expects to keep {utility} by the truth."]
        if self.best_lie:
            told.append(f"Lying pays: {self._story(self.best_lie)}.")
        if self.best_elsewhere:
            lead = "A lie off the plot pays more" if self.best_lie else "A lie off the plot pays"
            told.append(f"{lead}: {self._story(self.best_elsewhere)}.")
        if len(told) == 1:
            where = "on the plot or by a search beyond it" if self.searched else "on the plot"
            told.append(f"No profitable lie was found {where}, which is no proof that none exists.")
        return " ".join(told)

    def at(self, report: ArrayLike) -> ReportOutcome:
        """What she wins, burns and keeps with any report, on the grid or off it.

        Args:
            report: A number for each of `items`, or else her whole report.

        Returns:
            Her expected outcome. If it is sampled, it uses the same draws as the landscape.

        Example:
            >>> from burnlab.analysis import utility_landscape
            >>> outcome = utility_landscape("first-price", [[10], [6]], 0).at(7)
            >>> outcome.worth, outcome.burned, outcome.utility
            (10.0, 7.0, 3.0)
        """
        given = as_floats(report, "a report must be numbers.").ravel()
        row = self.truth.report.copy()
        if len(given) not in (len(self.items), len(row)):
            whole = f", or all {len(row)}" if len(row) > len(self.items) else ""
            wanted = counted(len(self.items), "number")
            raise InputError(f"a report needs the plotted {wanted}{whole}, not {len(given)}.")
        row[slice(None) if len(given) == len(row) else list(self.items)] = given
        bids = self._reporter.profile.copy()  # so that an error names the right bidder
        bids[self._reporter.bidder] = row
        self._reporter.game.market.check(bids, "report")
        return outcome_of(self._reporter, row, self.truth.utility)

    def table(self, *, brief: bool = False) -> "pd.DataFrame":
        """The plotted numbers.

        Args:
            brief: If true, the rows are only the truth and the lies found, each with its whole
                report.

        Returns:
            A row for each report that the market takes.
        """
        import pandas as pd

        if brief:
            return pd.DataFrame.from_dict(
                {name: self._row(outcome) for name, outcome in self.marked.items()}, "index"
            )
        grids = zip(self.items, np.meshgrid(*self.axes, indexing="ij"), strict=True)
        columns = {f"report for {self.labels[item]}": grid for item, grid in grids}
        columns |= {"worth": self.worth, "burned": self.burned, "utility": self.utilities}
        columns |= {"error": self.errors, "gain": self.utilities - self.truth.utility}
        valid = ~np.isnan(self.utilities)
        return pd.DataFrame({name: column[valid] for name, column in columns.items()})

    def _row(self, outcome: ReportOutcome) -> dict[str, float]:
        report = zip(self.labels, outcome.report, strict=True)
        row = {f"report for {label}": amount for label, amount in report}
        return row | {name: getattr(outcome, name) for name in _FIGURES}

    def _story(self, lie: ReportOutcome) -> str:
        changed = np.flatnonzero(lie.report != self.truth.report)
        told = listed([f"{lie.report[k]:.12g} for {self.labels[k]}" for k in changed])
        gain = number(lie.gain, 3 if self.draws else 4)
        if lie.interval:
            gain += " (95% interval {} to {})".format(*(number(end, 3) for end in lie.interval))
        return f"reporting {told} gains her {gain}"


def outcome_of(reporter: Reporter, report: Floats, honest: float | None) -> ReportOutcome:
    """`honest` is the truth's utility, or None if `report` is the truth."""
    mean = reporter.outcomes(report[None])
    utility = mean.utilities.item()
    figures = mean.values.item(), mean.payments.item(), utility, mean.utility_errors.item()
    gain = 0.0 if honest is None else utility - honest
    return ReportOutcome(report.copy(), mean.allocation[0, 0], *figures, gain)
