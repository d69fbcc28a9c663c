"""Flags waits that the model's people accept, but that no real person could spend."""

from collections.abc import Sequence

from ..report.numbers import short, span
from ..report.words import listed
from .points import Point
from .rows import Row

TOO_LONG = "!"


def fields(longest: float, plausible: float) -> Row:
    """A rule's longest wait, and whether that is within what a person could spend."""
    return {"longest_wait": longest, "wait_plausible": longest <= plausible * (1 + 1e-9)}


def flagged(point: Point) -> dict[str, float]:
    """The longest wait of each rule that asks too much."""
    rows = point.rules.items()
    return {rule: row["longest_wait"] for rule, row in rows if not row.get("wait_plausible", True)}


def warning(points: Sequence[Point], shown: Point | None = None) -> str:
    """On the waits at the point that is `shown`, and at all the others. Nothing if all are fine."""
    if not (guilty := [point for point in points if flagged(point)]):
        return ""
    model, unit = guilty[0].model, guilty[0].model.wait_unit
    limit = span([point.model.longest_plausible for point in guilty], short)
    text = f"{TOO_LONG} Some waits are over {limit} {unit}, which few could spend (plausible_wait)."
    if shown and shown in guilty:
        waits = [f"{short(wait)} {unit} under {rule}" for rule, wait in flagged(shown).items()]
        text += f" {'Here the' if points[1:] else 'The'} longest is {listed(waits)}."
    if guilty != [shown]:
        wait, rule = max((wait, rule) for p in guilty for rule, wait in flagged(p).items())
        text += (
            f" {len(guilty):,} of the {len(points):,} {'settings' if shown else 'runs'} have such "
            f"a wait, of up to {short(wait)} {unit} under {rule}."
        )
    return f"{text} To see what happens if people cannot wait so long, set {model.limit_key}."
