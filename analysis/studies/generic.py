"""The page of a study that has none of its own."""

from collections.abc import Sequence
from functools import partial

from ..report.sections import Presentation, Section
from ..summary import Summary
from .points import Point, detailed, focus
from .sections import by_group, every_setting, leaders, opening, page


def present(points: Sequence[Point]) -> Presentation:
    """Surplus and burn, overall and by group, and the study's own fields that have intervals."""
    from . import plots  # Matplotlib takes a second to import

    point, columns = focus(points), {"Surplus": "surplus", "Burned": "burned"}
    columns |= {"Surplus, money": "money_surplus"} if "money_share" in point.results[0] else {}
    estimated = (name.removesuffix("_low") for name in point.results[0] if name.endswith("_low"))
    own = {name.replace("_", " ").capitalize(): name for name in estimated if _is_own(name)}
    caption = "Means for one round, with 95% intervals. Surplus is value less burn."
    plot = partial(plots.compared, detailed(points), columns, "The rules compared")
    groups = by_group(point, "Group", {"Received": "received"} | columns, "For each.", "group.")
    sections = [
        opening(point, "The rules side by side", columns | own, caption, (), plot),
        Section(point.titled("By group"), sheets=[groups]),
        *every_setting(points, "The rules", columns | own, caption),
    ]
    return page(points, f"People keep most under {leaders(points, 'surplus')}.", sections)


def _is_own(field: str) -> bool:
    standard = field in Summary.__dataclass_fields__ or field.endswith("_over_lottery")
    return not standard and "." not in field
