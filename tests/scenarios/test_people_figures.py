import base64

import pandas as pd
import pytest
from matplotlib.figure import Figure
from scipy import stats

from burnlab.analysis.report import charts, numbers
from burnlab.analysis.studies import figures
from burnlab.analysis.studies.points import Played

NOISE = [0.0, 100, 30, 70]


def rounds(**gains):
    rows = [
        {"round": i, "mechanism": rule, "x": NOISE[i] + gain}
        for rule, each in gains.items()
        for i, gain in enumerate(each)
    ]
    return pd.DataFrame(rows).sample(frac=1, random_state=0)


def test_a_lead_is_judged_on_paired_repeats():
    table = rounds(a=[0, 0, 0, 0], b=[1, 1.1, 0.9, 1], c=[3, -2, 1, 1])
    point = Played(None, {}, [{"mechanism": rule} for rule in "abc"], {"rounds": table})
    assert point.leaders("x") == ["b", "c"]
    assert point.leaders("x", without=["c"]) == ["b"]


def test_a_difference_has_the_interval_of_the_paired_t_test():
    other = [3, 90, 31, 60]
    low, high = stats.ttest_rel(NOISE, other).confidence_interval()
    expected = {"x": 4, "x_low": low, "x_high": high}
    assert figures.difference("x", NOISE, other) == pytest.approx(expected)


def test_cells():
    row = {"x": 12.5, "x_low": 11.25, "x_high": 13.75} | figures.ratio("y", [1, 2], [0, 0])
    assert numbers.with_interval(row, "x") == "12.5 (11.25 to 13.75)"
    assert numbers.with_margin(row, "x") == "12.50 ± 1.25"
    assert numbers.with_margin(row, "y") == "-"


@pytest.mark.parametrize(
    ("value", "margin", "form", "text"),
    [
        (109.2, 0.469, numbers.short, "109"),
        (89.0, 0.7, numbers.short, "89.0 ± 0.7"),
        (-1580.2, 31.4, numbers.short, "-1,580 ± 31"),
        (0.558, 0.0002, numbers.percent, "55.8%"),
        (0.5, 0.012, numbers.percent, "50.0% ± 1.2%"),
        (2.5e-9, 3.1e-10, numbers.short, "2.5e-09 ± 3e-10"),
    ],
)
def test_a_margin_has_the_decimals_of_its_figure(value, margin, form, text):
    row = {"x": value, "x_low": value - margin, "x_high": value + margin}
    assert numbers.with_margin(row, "x", form) == text


@pytest.mark.parametrize(("ends", "label"), [((1, 1e4), ">1,000<"), ((20, 60), ">30<")])
def test_a_logarithmic_axis_has_plain_labels(ends, label):
    with charts.style():
        figure = Figure()
        figure.add_subplot(yscale="log", ylim=ends, xticks=[])
        svg = base64.b64decode(charts.chart(figure, "", "").uri.partition(",")[2]).decode()
    assert label in svg
    assert "mathdefault" not in svg


def test_a_ratio_of_one_case_has_no_interval():
    assert figures.ratio("x", [0] * 9 + [3], [0] * 9 + [2]) == {
        "x": pytest.approx(1.5),
        "x_low": None,
        "x_high": None,
    }
