import pandas as pd
import pytest
from scipy import stats

from burnlab.scenarios.studies import figures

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
    assert figures.lead(table, "x")[:3] == ("b", ("c",), "c")
    assert figures.lead(table[table["mechanism"] != "c"], "x", lowest=True)[:2] == ("a", ())


def test_a_difference_has_the_interval_of_the_paired_t_test():
    other = [3, 90, 31, 60]
    low, high = stats.ttest_rel(NOISE, other).confidence_interval()
    expected = {"x": 4, "x_low": low, "x_high": high}
    assert figures.difference("x", NOISE, other) == pytest.approx(expected)


def test_cells():
    row = {"x": 12.5, "x_low": 11.25, "x_high": 13.75} | figures.ratio("y", [1, 2], [0, 0])
    assert figures.with_interval(row, "x") == "12.5 (11.25 to 13.75)"
    assert figures.with_margin(row, "x") == "12.5 ± 1.2"
    assert figures.with_margin(row, "y") == "-"
