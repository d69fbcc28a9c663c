"""What a check is given: mechanisms, an effort and random numbers. And what it gives back."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, fields
from operator import methodcaller
from typing import Any, NamedTuple

import numpy as np

from ... import mechanisms
from ...mechanisms import InputError, Market, Mechanism, Rounding
from ...mechanisms.arrays import Floats, Ints
from ...mechanisms.errors import check_whole
from ...mechanisms.markets import Solution
from ..report.numbers import number

#: The chance that sampling error fails any row of a run, if the paper and the code are right.
FAMILY_ERROR = 1e-6
#: Equal parts go to three roundings, Lemma 10, Theorem 9, and all the tests of draws together.
ROW_ERROR = FAMILY_ERROR / 6
#: The arithmetic error allowed, as a share of the instance's values. LP solvers set it.
TOLERANCE = 1e-7

#: How far an instance is on the wrong side of a claim, and that instance as JSON.
Violation = tuple[float, dict[str, Any]]


def _markets_vcg(market: Market, bids: Floats, copies: Ints) -> Solution:
    return market.vcg(bids, copies)


@dataclass(frozen=True)
class Subjects:
    """What is under test. Each is called with a market, and `copies` also with `r=` or `c=`.

    The bounds come from the paper, never from these. `vcg` serves Claims 6 and 14.
    """

    copies: Callable[..., Mechanism] = mechanisms.Copies
    restricted_capacity: Callable[[Market], Mechanism] = mechanisms.RestrictedCapacity
    two_bidder: Callable[[Market], Mechanism] = mechanisms.TwoBidder
    two_bidder_g: Callable[[Market], Mechanism] = mechanisms.TwoBidderG
    rounding: Callable[[Market], Rounding] = methodcaller("rounding", tight=False)
    vcg: Callable[[Market, Floats, Ints], Solution] = _markets_vcg


@dataclass(frozen=True)
class Effort:
    """How hard to look. Markets with a slow solver get a part of it."""

    #: Profiles searched for lies in each setting, and instances of each closure claim.
    profiles: int
    #: Evaluations in one search for a lie.
    budget: int
    #: Profiles in each generation of a search for the worst, and how many generations follow.
    population: int
    generations: int
    #: Draws behind each estimate.
    draws: int
    #: The most bidders in the grids.
    bidders: int
    #: Cells into which the lower bounds cut the range of values.
    cells: int

    def __post_init__(self) -> None:
        least = {"budget": 50, "population": 8, "draws": 100, "bidders": 8, "cells": 20}
        for field in fields(self):
            check_whole(field.name, getattr(self, field.name), least.get(field.name, 1), 10**6)


SIZES = {
    "quick": Effort(2, 120, 48, 4, 200, 32, 250),
    "default": Effort(12, 500, 256, 25, 1500, 512, 2000),
    "deep": Effort(64, 1500, 512, 100, 6000, 2048, 5000),
}


class Setup(NamedTuple):
    subjects: Subjects
    effort: Effort
    rng: np.random.Generator


@dataclass(frozen=True, kw_only=True)
class Measurement:
    """The worst `instance` found. `evidence` says what was tried, and what that cannot show."""

    holds: bool
    claimed: float
    measured: float
    instance: Mapping[str, Any]
    evidence: str
    interval: tuple[float, float] | None = None
    #: The figures behind a plot.
    points: tuple[Mapping[str, Any], ...] = ()


def tidy_number(value: float, digits: int = 4) -> str:
    """A figure for the eye, without the dust of floating point."""
    return number(round(value, 9), digits)


def largest_violation(
    found: Iterable[Violation], evidence: str, tolerance: float = TOLERANCE
) -> Measurement:
    """The measurement of a figure that may never be above 0. One that is no number fails too."""
    size, instance = max(found, key=lambda each: np.nan_to_num(each[0], nan=np.inf))
    size = float(size)
    return Measurement(
        holds=size <= tolerance, claimed=0.0, measured=size, instance=instance, evidence=evidence
    )


def exact_surplus(mechanism: Mechanism, profiles: Floats) -> Floats:
    """Expected surplus on a stack. A search over noisy estimates would find only their noise."""
    if not mechanism.is_exact(profiles.shape[1]):
        raise InputError(
            f"{mechanism.name} has no exact expectation, which the claims on surplus need. "
            "Give it an exact `average`, or check only its incentives."
        )
    return mechanism.expect(profiles).surplus
