"""Sets predicted applications beside recorded ones, and fits people's beliefs to the record."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
import scipy

from ...agents.census import Census
from ...agents.equilibria.application import Beliefs, break_even, margin, willing
from ...mechanisms import InputError
from ...mechanisms.arrays import Bools, Floats
from ...mechanisms.baselines.application import Application
from ..estimates import around, fields
from .held_out import halves
from .rows import Row

FIFTHS = ("Poorest fifth", "Second fifth", "Middle fifth", "Fourth fifth", "Richest fifth")
#: A fitted spread stays in this range. Beyond it, choices are as good as exact or random.
_SPREADS = 0.01, 100.0


class _Figure(NamedTuple):
    """A figure, and each row's part in its sampling error."""

    value: float
    influence: Floats

    def less(self, other: "_Figure") -> "_Figure":
        return _Figure(self.value - other.value, self.influence - other.influence)

    def fields(self, name: str) -> Row:
        error = float(np.linalg.norm(self.influence))
        return fields(name, around(self.value, error, len(self.influence)))


#: From each row's chance of applying and of being served, to a figure.
_Measure = Callable[[Floats, Floats], _Figure]


@dataclass(frozen=True, eq=False)
class Record:
    """A programme as it was run, with units for all who passed, and who was seen to apply."""

    census: Census
    rule: Application
    applied: Bools
    received: Bools | None = None

    @cached_property
    def fit(self) -> Beliefs:
        """The beliefs under which the record is most likely."""
        telling = self._telling
        if len(set(self.applied[telling].tolist())) < 2:
            raise InputError(
                "calibrate needs some people who applied and some who did not, among those for "
                "whom applying costs something, but less than the benefit."
            )
        if not np.ptp(self._margins[telling]):
            raise InputError("calibrate needs people who differ in their chances or their costs.")
        beliefs = self._fitted(telling)
        if beliefs.spread >= _SPREADS[1] * 0.99:
            raise InputError(
                "calibrate finds no fit: those with more to gain did not apply more often. "
                "Check the columns applied and pass_chance."
            )
        return beliefs

    def predicted(self, beliefs: Beliefs) -> Floats:
        """Each row's chance of applying."""
        return willing(self.rule.pass_chance, self._needed, beliefs)

    def comparison(self, beliefs: Beliefs) -> list[Row]:
        """For each figure: as `recorded`, `unfitted`, and `predicted` with these beliefs.

        `miss` is the last less the first. Intervals take the rows as a sample of a population.
        """
        received = self.applied if self.received is None else self.received
        chances = self.predicted(Beliefs()), self.predicted(beliefs)
        rows = []
        for field, name, measure in self._measures():
            recorded = measure(self._seen, received.astype(np.float64))
            unfitted, predicted = (measure(each, each * self.rule.pass_chance) for each in chances)
            row = {"field": field, "name": name} | recorded.fields("recorded")
            row |= {"unfitted": unfitted.value, "predicted": predicted.value}
            rows.append(row | predicted.less(recorded).fields("miss"))
        return rows

    def held_out_errors(self) -> Row:
        """The mean miss in take-up over the fifths, or else the groups, of half of the rows.

        It is given for a fit to the other half, for no fit, and for sampling error alone.
        """
        parts = self.census.quintiles.T if self.census.income is not None else self._groups
        errors, unfitted = [], self.predicted(Beliefs())
        for own in halves(self.census.share):
            if not (own & self._telling).any():
                continue
            fitted = self.predicted(self._fitted(own & self._telling))
            for part in (part for part in parts * ~own if part @ self.census.share):
                seen, *models = (self._mean(x, part) for x in (self._seen, fitted, unfitted))
                misses = [model.less(seen) for model in models]
                noise = np.sqrt(2 / np.pi) * np.linalg.norm(misses[0].influence)
                errors.append([*(abs(miss.value) for miss in misses), noise])
        names = "held_out_error", "held_out_unfitted_error", "held_out_sampling_error"
        means = np.mean(errors, axis=0).tolist() if errors else [None] * 3
        return dict(zip(names, means, strict=True))

    def _fitted(self, rows: Bools) -> Beliefs:
        """A probit regression on the margin: its slope is 1 / spread, and it is 1/2 at -bias."""
        signs, weights = np.where(self.applied[rows], 1.0, -1.0), self.census.share[rows]
        design, weights = (
            signs * [np.ones(len(signs)), self._margins[rows]],
            weights / weights.sum(),
        )

        def loss(line: Floats) -> tuple[float, Floats]:
            score = line @ design
            logs = scipy.special.log_ndtr(score)
            slopes = np.exp(-(score**2) / 2 - logs) / np.sqrt(2 * np.pi)
            return -weights @ logs, -design @ (weights * slopes)

        bounds = [(None, None), (1 / _SPREADS[1], 1 / _SPREADS[0])]
        found = scipy.optimize.minimize(loss, [0.0, 1.0], jac=True, bounds=bounds, tol=1e-12)
        level, slope = found.x.tolist()
        return Beliefs(level / slope, 1 / slope)

    def _measures(self) -> Iterator[tuple[str, str, _Measure]]:
        """Each figure's field in the results, its name on the page, and how it is measured."""
        census, everyone = self.census, np.ones(len(self.applied))

        def share(part: Floats) -> _Measure:
            return lambda applied, _: self._mean(applied, part)

        def gap(first: Floats, second: Floats) -> _Measure:
            return lambda applied, _: self._mean(applied, first).less(self._mean(applied, second))

        yield "apply_share", "Everyone", share(everyone)
        if census.income is not None:
            fifths = census.quintiles.T
            for k, (name, part) in enumerate(zip(FIFTHS, fifths, strict=True), start=1):
                yield f"apply_q{k}", name, share(part)
            yield "income_gap", "Gap: poorest less richest", gap(fifths[0], fifths[-1])
        pairs = zip(census.groups, self._groups, strict=True)
        groups = {name: part for name, part in pairs if part @ census.share}
        for name, part in groups.items() if len(groups) > 1 else ():
            yield f"group.{name}.apply_share", f"Group {name}", share(part)
        if len(groups) == 2:
            seen = {name: self._mean(self._seen, groups[name]).value for name in groups}
            second, first = sorted(groups, key=seen.__getitem__)
            yield "group_gap", f"Gap: {first} less {second}", gap(groups[first], groups[second])
        if self.received is not None:
            yield "served_share", "Served, of everyone", lambda _, got: self._mean(got, everyone)
            yield "refused_hours_share", "Hours spent by those refused", self._refused

    def _refused(self, applied: Floats, served: Floats) -> _Figure:
        hours = self.rule.hours
        return self._ratio(hours * np.maximum(applied - served, 0), hours * applied)

    def _mean(self, amounts: Floats, part: Floats) -> _Figure:
        return self._ratio(amounts * part, part)

    def _ratio(self, above: Floats, below: Floats) -> _Figure:
        share = self.census.share
        total = float(share @ below) or 1.0
        value = float(share @ above) / total
        return _Figure(value, share * (above - value * below) / total)

    @cached_property
    def _seen(self) -> Floats:
        return self.applied.astype(np.float64)

    @cached_property
    def _groups(self) -> Floats:
        return np.eye(len(self.census.groups))[:, self.census.group]

    @cached_property
    def _needed(self) -> Floats:
        return break_even(self.census, self.rule)

    @cached_property
    def _margins(self) -> Floats:
        return margin(self.rule.pass_chance, self._needed)

    @property
    def _telling(self) -> Bools:
        """The rows whose choice depends on their beliefs."""
        return np.isfinite(self._margins) & (self.census.share > 0)
