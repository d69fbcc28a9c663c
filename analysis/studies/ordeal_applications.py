"""The ordeal's sections on applications: who applies, and how well the model predicts that."""

from collections.abc import Iterator, Mapping, Sequence
from functools import partial
from typing import Any

from ..report import numbers
from ..report.numbers import percent, short
from ..report.sections import Chart, Section, Sheet
from ..report.words import listed
from . import waiting
from .points import Point, over_sweep
from .sections import cell
from .take_up import FIFTHS
from .waiting_leaders import result_of

RULE = "application"
_Result = Mapping[str, Any]
#: A chance in the draw above this is as good as no draw.
_NO_DRAW = 0.9995


def summary(points: Sequence[Point], point: Point) -> Iterator[str]:
    """The sentences for the top of the page, if applications were played."""
    if not (row := result_of(point, RULE)):
        return
    asked = "" if row["wait"] is None else f", with a wait of {waiting.in_hours(row['wait'])}"
    text = (
        f"Under {row['mechanism']}{asked}, {percent(row['apply_share'])} of people apply and "
        f"{percent(row['served_share'])} are served."
    )
    if row["refused_hours_share"] is not None:
        text += f" Those who are refused spend {row['refused_hours_share']:.0%} of the hours."
    if " to " in (span := numbers.span(over_sweep(points, row["mechanism"], "apply_share"))):
        text += f" Over all the settings, {span} apply."
    yield f"{text} {row.get('extrapolation') or ''}".rstrip()
    if compared := row.get("take_up"):
        yield _misses(compared, _is_fitted(row))


def sections(points: Sequence[Point], point: Point) -> Iterator[Section]:
    """Nothing, unless applications were played at `point`."""
    if not (row := result_of(point, RULE)):
        return
    yield _who_applies(point, row)
    if points[1:]:
        yield _every_setting(points)
    if row.get("take_up"):
        yield _against_the_data(row)


def _who_applies(point: Point, row: _Result) -> Section:
    text = [row["terms"]]
    if row["chance_in_draw"] < _NO_DRAW:
        text.append(
            "More may pass than there are units, and then lots are drawn. One who passes gets a "
            f"unit with a chance of {percent(row['chance_in_draw'])}, and people allow for that."
        )
    if _is_fitted(row):
        text.append("People misjudge their chance. Surplus is counted at their true chances.")
    scopes = {"Everyone": ("apply_share", "served_share")}
    if row["apply_q1"] is not None:
        scopes |= {name: (f"apply_q{k}", f"receipt_q{k}") for k, name in enumerate(FIFTHS, 1)}
    for group in point.groups if point.groups[1:] else ():
        scopes[f"Group {group}"] = f"group.{group}.apply_share", f"group.{group}.served_share"
    rows = [[name, *(cell(row, field) for field in fields)] for name, fields in scopes.items()]
    table = Sheet(["Who", "Apply", "Are served"], rows, "Shares of all such people, in this run.")
    return Section(point.titled("Who applies"), text, [table], brief=True)


def _every_setting(points: Sequence[Point]) -> Section:
    played = [(point, row) for point in points if (row := result_of(point, RULE))]
    columns = {"Apply": "apply_share"}
    if played[0][1]["apply_q1"] is not None:
        columns |= {"Of the poorest fifth": "apply_q1", "Of the richest fifth": "apply_q5"}
    columns |= {"Exclusion error": "exclusion_error", "Inclusion error": "inclusion_error"}
    columns["Hours, all turned away"] = "hours_refused"
    rows = [[p.place, *(cell(row, field) for field in columns.values())] for p, row in played]
    caption = "Every setting meets the same people, so differences are surer than the ± suggests."
    if any(point.model.calibrate for point in points):
        caption += " Beliefs are fitted to the table as recorded, and not again to each setting."
    table = Sheet(["Setting", *columns], rows, caption)
    return Section("Applications at every setting", sheets=[table], brief=len(points) <= 12)


def _against_the_data(row: _Result) -> Section:
    compared, fitted = row["take_up"], _is_fitted(row)
    text = [
        "Whatever this run changes, the model is here set to the table's own hours, fares and "
        f"chances, with units for all who pass. {_misses(compared, fitted)}"
    ]
    if fitted:
        text.append(_fit(row))
    else:
        text.append("Nothing is fitted: people know their chance. Set calibrate = true to fit it.")
    models = {"Unfitted": "unfitted", "Fitted": "predicted"} if fitted else {"Model": "predicted"}
    rows = [
        [
            each["name"],
            numbers.with_margin(each, "recorded", percent),
            *(percent(each[field]) for field in models.values()),
            f"{100 * each['miss']:+z.1f}{' !' if _is_missed(each) else ''}",
        ]
        for each in compared
    ]
    caption = (
        "Rows give the share who apply, unless they say otherwise. ± is the 95% sampling error of "
        "the record, with rows taken as independent. ! marks a miss that sampling does not explain."
    )
    miss = "Fitted less recorded, points" if fitted else "Model less recorded, points"
    table = Sheet(["Who", "Recorded", *models, miss], rows, caption)
    fifths = [each for each in compared if each["name"] in FIFTHS]
    plots = [partial(_plot, fifths, models)] if fifths else []
    return Section("Against the data", text, [table], plots, brief=True)


def _fit(row: _Result) -> str:
    text = (
        f"People are taken to misjudge the probit of their chance by {row['bias']:+.3g}, plus a "
        f"normal error with a standard deviation of {short(row['spread'])}. That error also stands "
        "for all that the model leaves out."
    )
    if "held_out_error" not in row:
        return f"{text} These two numbers were given, and not fitted in this run."
    if row["held_out_error"] is None:
        text += " The table has too few rows to hold any out, so the fit is untested."
    else:
        names = "held_out_error", "held_out_unfitted_error", "held_out_sampling_error"
        error, unfitted, noise = (f"{100 * row[name]:.1f}" for name in names)
        part = "fifth" if row["apply_q1"] is not None else "group"
        text += (
            f" Fitted on half of the rows, the model misses take-up in a {part} of the other half "
            f"by {error} points on average. Unfitted it misses by {unfitted}, and sampling alone "
            f"would give about {noise}."
        )
    return (
        f"{text} To reuse the fit, set application.bias = {row['bias']:.4g} and "
        f"application.spread = {row['spread']:.4g} in place of calibrate."
    )


def _misses(compared: Sequence[_Result], fitted: bool) -> str:
    """Where the model is further from the record than sampling explains."""
    found = {each["field"]: each for each in compared}
    predicted, recorded = (percent(found["apply_share"][k]) for k in ("predicted", "recorded"))
    text = (
        f"For the programme as it was recorded, the {'fitted' if fitted else 'unfitted'} model has "
        f"{predicted} applying where {recorded} did."
    )
    if not (missed := [each for each in compared if _is_missed(each)]):
        return f"{text} None of its misses is beyond sampling error."
    parts = []
    if (gap := found.get("income_gap")) in missed:
        parts.append(
            f"From the poorest fifth to the richest, its take-up falls by "
            f"{100 * gap['predicted']:.0f} points, and the record's by {100 * gap['recorded']:.0f}."
        )
    if (served := found.get("served_share")) in missed:
        parts.append(
            f"It serves {percent(served['predicted'])} of people where "
            f"{percent(served['recorded'])} were served, so its surplus is likely to be too "
            f"{'high' if served['miss'] > 0 else 'low'}."
        )
    if not parts:
        names = listed([each["name"][0].lower() + each["name"][1:] for each in missed])
        parts.append(f"It misses by more than sampling error for {names}.")
    return " ".join([text, *parts])


def _is_missed(compared: _Result) -> bool:
    low, high = compared["miss_low"], compared["miss_high"]
    return low is not None and not low - 1e-9 <= 0 <= high + 1e-9


def _is_fitted(row: _Result) -> bool:
    return bool(row["bias"] or row["spread"])


def _plot(fifths: Sequence[_Result], models: Mapping[str, str]) -> Chart:
    from matplotlib.ticker import PercentFormatter  # Matplotlib takes a second to import

    from ..report import charts

    (figure, plot), names = charts.canvas(3.6), [each["name"] for each in fifths]
    plot.plot(names, [each["recorded"] for each in fifths], "o", c=charts.INK, label="Recorded")
    if fifths[0]["recorded_low"] is not None:
        lows, highs = ([each[f"recorded_{end}"] for each in fifths] for end in ("low", "high"))
        plot.vlines(names, lows, highs, color=charts.INK, lw=1)
    for (name, field), colour in zip(models.items(), (charts.BURN, charts.SURPLUS), strict=False):
        plot.plot(names, [each[field] for each in fifths], c=colour, label=name)
    plot.set(xlabel="Fifth of the population, by income", ylabel="Share who apply", ylim=(0, None))
    plot.yaxis.set_major_formatter(PercentFormatter(1, decimals=0))
    figure.legend(loc="outside upper center", ncols=3)
    caption = "Black lines are 95% intervals of the record."
    return charts.chart(figure, "Take-up, predicted and recorded", caption)
