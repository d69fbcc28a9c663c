"""Proves plain statements of the mechanisms for all bids, and ties them to the fast code."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np

from ...mechanisms import Bundles, Custom, Divisible, Market, Mechanism, MultiUnit, UnitDemand
from ...mechanisms.errors import RunError
from ..auditing import audit
from ..auditing.rulebook import Feasible
from ..report.words import counted, listed
from . import statements
from .check import SIZES, TOLERANCE, Measurement, Setup, Subjects

#: Far more seconds than a row takes, since a slow machine must not leave one open.
_TIME_LIMIT = 3600
#: Evaluations for the search in floats that follows a proof.
_SEARCH = 1000
#: The two are compared on profiles of whole numbers below this, where ties and zeros are common.
_TIED = 4


@dataclass(frozen=True)
class Statement:
    """A `function` for the `market` of so many items, and the `fast` mechanism that it states.

    `sizes` are bidders and items. A quick run proves only the first.
    """

    words: str
    function: Callable[..., statements.Draw]
    market: Callable[[int], Market]
    fast: Callable[[Subjects, Market], Mechanism]
    sizes: tuple[tuple[int, int], ...]
    feasible: Feasible | None = None


def _copies(subjects: Subjects, market: Market) -> Mechanism:
    return subjects.copies(market, r=statements.R)


STATEMENTS = {
    "claim-1/proved/unit-demand": Statement(
        f"Mechanism 1 in the unit-demand market, with r = {statements.R}",
        statements.copies_unit_demand,
        UnitDemand,
        _copies,
        ((2, 2), (4, 1), (3, 2)),
    ),
    "claim-1/proved/multi-unit": Statement(
        f"Mechanism 1 in the multi-unit market, with r = {statements.R}",
        statements.copies_multi_unit,
        MultiUnit,
        _copies,
        ((2, 2), (3, 2)),
    ),
    "theorem-11/proved": Statement(
        f"Mechanism 2 with linear values and r = {statements.R}",
        statements.restricted_capacity,
        Divisible,
        lambda subjects, market: subjects.restricted_capacity(market),
        ((3, 1), (4, 1), (3, 2)),
    ),
    "mechanism-3/proved": Statement(
        "Mechanism 3, for any values of the three bundles of two items",
        statements.two_bidder,
        UnitDemand,
        lambda subjects, _: subjects.two_bidder(Bundles(2, bundles=statements.BUNDLES)),
        ((2, len(statements.BUNDLES)),),
        statements.are_disjoint,
    ),
    "theorem-18/proved": Statement(
        "Mechanism 4",
        statements.two_bidder_g,
        UnitDemand,
        lambda subjects, market: subjects.two_bidder_g(market),
        ((2, 1),),
    ),
}


def prove(statement: Statement, setup: Setup) -> Measurement:
    """The row fails if the statement has a violation, or if it is not what the fast code does."""
    sizes = statement.sizes[: 1 if setup.effort.draws < SIZES["default"].draws else None]
    failure, proved = partial(Measurement, holds=False, claimed=0.0), []
    options = {"prove": True, "time_limit": _TIME_LIMIT, "tolerance": TOLERANCE, "budget": _SEARCH}
    for bidders, items in sizes:
        market = statement.market(items)
        gap, bids = _largest_gap(statement, market, bidders, setup)
        if not gap <= TOLERANCE:
            evidence = "The statement and the fast code give different expected utilities here."
            return failure(measured=gap, instance={"bids": bids}, evidence=evidence)
        terms = {"market": market, "bidders": bidders, "feasible": statement.feasible}
        result = audit(statement.function, **terms, **options)  # type: ignore[arg-type]
        if found := result.counterexample:
            return failure(measured=found.gain, instance=found.recipe(), evidence=found.story)
        if result.verdict != "proved" or not result.proof:
            raise RunError(f"{statement.words} was left open, because {result.reason}.")
        proved.append(f"{bidders}x{items} ({counted(result.proof.paths, 'path')})")
    evidence = (
        f"Proved for all bids from 0 up, in exact arithmetic and to {TOLERANCE:g} of the values. "
        f"The bidders and columns were {listed(proved)}, which says nothing of other sizes. "
        "At each size the statement gave the fast code's expected utilities on "
        f"{2 * setup.effort.profiles} profiles, half of them with ties."
    )
    return Measurement(holds=True, claimed=0.0, measured=0.0, instance={}, evidence=evidence)


def _largest_gap(
    statement: Statement, market: Market, bidders: int, setup: Setup
) -> tuple[float, list[list[float]]]:
    """In expected utility, which no way of breaking ties changes; and the bids where it is."""
    shape = (setup.effort.profiles, bidders, market.items)
    draws = [setup.rng.random(shape), setup.rng.integers(_TIED, size=shape) / _TIED]
    profiles = market.from_draws(np.concatenate(draws))
    plain = Custom(market, statement.function).expect(profiles)
    fast = statement.fast(setup.subjects, market).expect(profiles)
    gaps = abs(plain.utilities - fast.utilities).max(axis=1)
    return float(gaps.max()), profiles[gaps.argmax()].tolist()
