"""The one page builder, and the market scenarios' table by group."""

import html
import re

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from burnlab.analysis.report.market.page import present
from burnlab.analysis.report.page import Recipe, presentation_report
from burnlab.analysis.report.sections import Listing, Presentation, RowNote, Section, Sheet
from burnlab.cli.terminal import write_presentation, write_table
from burnlab.scenarios import load_scenario, run_scenario

TEXTS = [f'"><b>[/b]{place}&' for place in range(19)]


def everything():
    """A presentation with a different one of `TEXTS` in each place that can hold text."""
    text = iter(TEXTS).__next__
    note = RowNote(text(), Section(text(), [text()]))
    sheet = Sheet([text()], [[text()]], text(), 1, text(), [text()], [note])
    listings, bullets = [Listing(text(), text())], [text()]
    section = Section(text(), [text()], [sheet], brief=True, listings=listings, bullets=bullets)
    return Presentation(text(), [section], [text()], [text()]), text


def test_all_text_reaches_the_page_and_stays_text():
    shown, text = everything()
    page = presentation_report(text(), text(), shown, Recipe(text(), "", {}))
    assert "<b>" not in page
    assert [each for each in TEXTS if each not in html.unescape(page)] == []


def test_the_terminal_shows_all_but_the_rows_notes_and_the_glossary(capsys):
    write_presentation(everything()[0])
    out = capsys.readouterr().out
    assert [each for each in TEXTS if each in out] == TEXTS[3:15]


@pytest.mark.parametrize("figure", ["49.6% ± 0.3%", "1,234.5 to 2,345.6"])
def test_a_wide_table_wraps_between_words(figure, capsys):
    write_table(["Rule", *["Value kept, in seconds"] * 7], [["restricted-capacity", *[figure] * 7]])
    out = capsys.readouterr().out
    assert "restricted-capacity" in out
    assert all(out.count(word) == 7 for word in [*figure.split(), "seconds"])
    assert max(map(len, out.splitlines())) <= 120


def test_a_word_too_long_for_any_table_is_broken_and_not_cut(capsys):
    write_table(["Rule", "Surplus"], [["x" * 300, "1.5"]])
    out = capsys.readouterr().out
    assert (out.count("x"), out.count("1.5"), out.count("Surplus")) == (300, 1, 1)


def two_groups(mechanism, rounds, out=None, **second):
    groups = [{"name": "one", "count": 1}, {"name": "three", "count": 3, **second}]
    keys = {"market": {"items": 1}, "bidders": groups, "mechanisms": [mechanism], "rounds": rounds}
    return run_scenario(load_scenario(keys), out)


def sheets(study):
    (section,) = present(study.results, study.finding).sections
    return {sheet.title.partition(",")[0]: sheet for sheet in section.sheets}


def test_groups_without_costs_get_no_figures_in_money(tmp_path):
    study = two_groups("lottery", 40, tmp_path)
    assert [group.money_surplus for group in study.results[0].groups] == [None, None]
    table = sheets(study)["By group"]
    assert table.headings[2:] == ("Receives", "First choice", "Burned", "Surplus")
    assert table.rows[1][:5] == ["lottery", "three", "0.25", "25.0%", "0"]
    page = (tmp_path / "report.html").read_text(encoding="utf-8")
    assert "By group" in page
    assert not re.search("(?i)money", page)
    assert "<h3>Gain from lying" in page
    assert study.finding.endswith("nobody searched for a lie.")


def test_a_cost_adds_them():
    found = sheets(two_groups("lottery", 40, cost=2))
    assert found["By group in money"].headings[2:] == ("Burned", "Surplus", "Need-weighted")
    assert "In money" in found


def test_a_groups_intervals_are_students_over_the_rounds(tmp_path):
    lone = two_groups("vcg", 200, tmp_path).results[0].groups[0]
    bids = pd.read_parquet(tmp_path / "bids.parquet")
    values = bids["value"].to_numpy().reshape(200, 4)
    wins, price = values.argmax(axis=1) == 0, values[:, 1:].max(axis=1)
    amounts = {"received": wins, "first_choice_rate": wins, "burned": wins * price}
    for name, draws in (amounts | {"surplus": wins * (values[:, 0] - price)}).items():
        ends = stats.ttest_1samp(np.asarray(draws, float), 0).confidence_interval()
        found = [getattr(lone, name + end) for end in ("", "_low", "_high")]
        assert found == pytest.approx([draws.mean(), *ends])


def test_a_rates_interval_stays_between_0_and_1():
    for group in two_groups("vcg", 3).results[0].groups:
        assert 0 <= group.first_choice_rate_low <= group.first_choice_rate_high <= 1
