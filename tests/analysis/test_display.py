"""Results show their finding, table and plot, and give them up for a paper."""

import io
import re
import shutil
import subprocess
from pathlib import Path

import matplotlib
import numpy as np
import pandas as pd
import pytest
from typer.testing import CliRunner

from burnlab.agents import Group, find_equilibrium
from burnlab.analysis import audit, reproduce_paper, to_latex, utility_landscape
from burnlab.analysis.report import charts
from burnlab.analysis.report.plotted import plotted_numbers
from burnlab.cli.app import app
from burnlab.mechanisms import VCG, FirstPrice, InputError, UnitDemand
from burnlab.mechanisms.display import progress
from burnlab.scenarios import allocate, load_results, run_scenario

HOSTILE = r"=<img src=x>$1 & 2$ 5% #_{~^} \input{x}"
SEARCHED = {"rounds": 2, "mechanisms": ["first-price"]}
#: Everyone values the item at 10, so a lottery keeps all of it and an auction burns all of it.
TIED = {
    "rounds": 2,
    "market": {"items": 1},
    "bidders": [{"count": 2, "prior": pd.DataFrame({"desk": [10, 10]})}],
    "mechanisms": ["vcg", {"name": "lottery", "label": HOSTILE}],
}


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    return run_scenario(TIED, tmp_path_factory.mktemp("run") / "out")


def test_every_result_has_a_short_repr_and_shows_its_finding_and_table(run):
    bids, auction = [[10], [6]], FirstPrice(UnitDemand(1))
    shown = [
        (run, "at 100.0% of optimal welfare", "0.0%"),
        (load_results(run.out), "at 100.0% of optimal welfare", "0.0%"),
        (run.results[0], "Surplus under vcg is 0.0%", "100.0%"),
        (allocate(bids, "vcg"), "to keep 4, or 40.0% of optimal welfare, and to burn 6", "40.0%"),
        (audit(auction, bids=bids, budget=600), "a bidder gains by lying", "violation"),
        (utility_landscape(auction, bids, 0), "gains her 4", "Best lie found"),
        (VCG(UnitDemand(1)).expect(bids), "Surplus 4: welfare 10, of which 6 is burned", "item 0"),
        (VCG(UnitDemand(1)).expect([bids, [[2], [0]]]), "Surplus 3: welfare 6", "6"),
        (find_equilibrium(auction, [Group(2, name="all")]), "a formula", "all"),
        (reproduce_paper(size="quick", only="theorem-16"), "hold", "yes"),
    ]
    for place, (result, finding, cell) in enumerate(shown):
        page = result._repr_html_()
        assert len(repr(result)) < 330
        assert all(finding in text for text in (repr(result), " ".join(str(result).split()), page))
        assert f">{cell}</td>" in page
        assert page.count("<img") == (place < 6)
        assert r"\toprule" in result.latex()


def test_a_users_text_stays_text(run, tmp_path):
    assert "=&lt;img src=x&gt;$1 &amp; 2$" in run._repr_html_()
    assert "<img src=x" not in run._repr_html_()
    assert "mathjax_ignore" in run._repr_html_()
    spelled = r"=\textless{}img src=x\textgreater{}\$1 \& 2\$ 5\% \#\_\{\textasciitilde{}"
    assert spelled in run.latex()
    assert r"\input" not in run.latex()
    run.save_figure(tmp_path / "split.svg")
    assert f"'{HOSTILE}" in (tmp_path / "split-data.csv").read_text()
    assert "\x1b" not in str(allocate(pd.DataFrame({"x": [1]}, ["a\x1b[2Jb"]), "vcg"))


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="there is no TeX")
def test_the_tables_compile(run, tmp_path):
    odd = pd.DataFrame({"a": [-1.5, np.nan, 2], "b": True}, ["[x]", "* y", '`"--\n|'])
    body = "\n".join([run.latex(), to_latex(odd, HOSTILE)])
    head = r"\documentclass{article}\usepackage{booktabs,graphicx}\begin{document}"
    (tmp_path / "t.tex").write_text(head + body + r"\end{document}")
    command = ["pdflatex", "-draftmode", "-halt-on-error", "-no-shell-escape", "t.tex"]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout
    assert "Overfull" not in done.stdout


def test_any_frame_as_latex():
    frame = pd.DataFrame({"year": [2024, 1], "x": [-1234.56, np.nan]}, pd.Index([7, 8], name="n"))
    lines = to_latex(frame, floating=False).splitlines()
    assert lines[2:6:2] == [r"n & year & x \\", r"7 & 2024 & $-$1,235 \\"]
    assert lines[5] == r"8 & 1 & - \\"
    assert r"{rp{0.75\linewidth}}" in to_latex(pd.DataFrame({"n": [1], "story": ["word " * 20]}))


def test_decimals_line_up():
    frame = pd.DataFrame({"n": [5, 80], "a": [0.3, 0.039], "b": [-0.001, 1234]})
    lines = to_latex(frame, decimals=2, floating=False).splitlines()
    assert lines[4:6] == [r"5 & 0.30 & 0.00 \\", r"80 & 0.04 & 1,234.00 \\"]


def test_a_label_follows_each_caption():
    frame = pd.DataFrame({"x": [1, 2]})
    assert r"\caption{}\label{tab:x}" in to_latex(frame, label="tab:x")
    both = allocate(frame, "vcg").latex(label="t")
    assert re.findall(r"\\caption\{.*\}\\label\{(.*?)\}", both) == ["t", "t-2"]
    for wrong in ({"label": r"x}\input{y"}, {"label": "t", "floating": False}):
        with pytest.raises(InputError, match="label"):
            to_latex(frame, **wrong)


def test_the_legend_explains_only_what_the_table_shows(run):
    assert "Surplus and burn are shares of optimal welfare." in str(run)
    assert not re.search("Brackets|lower bound|Measured c", str(run))
    searched = " ".join(str(run_scenario("first-look", overrides=SEARCHED)).split())
    for words in ("Brackets hold", "lower bound", "times its even share"):
        assert words in searched


def test_the_brief_table_keeps_swept_keys_and_warnings_and_drops_empty_columns():
    keys = {"rounds": 2, "mechanisms": ["first-price"], "sweep.market.items": [2, 3]}
    table = run_scenario("first-look", overrides=keys).table(brief=True)
    assert list(table)[:5] == ["market.items", "mechanism", "share", "share_low", "share_high"]
    assert {"ranked", "interval_reliable", "mean_gain"} <= set(table)
    assert not {"floor", "settled", "by_theorem", "notes"} & set(table)


def test_a_studys_brief_table_has_the_figures_of_its_first_table():
    study = run_scenario("mining", overrides={"rounds": 2, "rules": ["lottery"]})
    sheet = study.presentation.sections[0].sheets[0]
    assert set(sheet.fields) < set(study.table(brief=True))
    assert 0 < len(sheet.fields) < study.table(brief=True).shape[1] < study.table().shape[1] / 3


def test_a_stored_folder_gives_each_figure_of_its_report_with_its_numbers(run, tmp_path):
    arguments = ["report", str(run.out), "--figures", "pdf", "--latex", "--to", str(tmp_path)]
    assert CliRunner().invoke(app, arguments).exit_code == 0
    titles = re.findall(r"<figure>\s*<h3>(.*?)<", (run.out / "report.html").read_text())
    names = {title.lower().replace(" ", "-") for title in titles}
    assert {path.stem for path in tmp_path.glob("*.pdf")} == names == set(run.figures())
    picture = (tmp_path / "running-means.pdf").read_bytes()
    assert picture.startswith(b"%PDF")
    assert b"/Type3" not in picture
    split = pd.read_csv(tmp_path / "where-the-welfare-goes-data.csv")
    assert split[["share", "burned_share"]].to_numpy().tolist() == [[0, 1], [1, 0]]
    means = pd.read_csv(tmp_path / "running-means-data.csv").set_index("series")
    assert means.loc["vcg: surplus", ["x", "y"]].to_numpy().tolist() == [[1, 0], [2, 0]]
    assert (tmp_path / "results.tex").read_text().strip() == run.latex()


def test_a_figure_is_the_callers_to_draw_in_any_style_and_spares_her_csv(tmp_path):
    (tmp_path / "bids.csv").write_text("hers")
    result = allocate(pd.DataFrame({"x": [10, 6]}, [r"$\nonsense$", "b"]), "vcg")
    with matplotlib.rc_context({"text.parse_math": True}):
        result.figure().savefig(io.BytesIO(), format="svg")
    assert result.save_figure(tmp_path / "bids.png").read_bytes().startswith(b"\x89PNG")
    assert (tmp_path / "bids.csv").read_text() == "hers"


def test_bad_requests_for_figures(run):
    with pytest.raises(InputError, match="Did you mean 'running-means'"):
        run.figure("running-mean")
    with pytest.raises(InputError, match="Choose from: pdf, svg, png"):
        run.save_figure(Path(run.out, "figure.docx"))
    with pytest.raises(InputError, match=r"has no figure\. No violation"):
        audit(VCG(UnitDemand(1)), bids=[[1], [2]], budget=600).figure()


def test_the_numbers_read_from_a_figure_are_those_that_were_drawn():
    figure, axes = charts.canvas(3)
    axes.barh([0, 1], [2, 3], left=[5, 0], label="burn")
    axes.fill_between([0, 1], [0.1, 0.2], [0.3, 0.4])
    axes.hlines([1], [7], [8])
    axes.scatter([4], [0.2])
    axes.axvline(9)
    axes.set_yticks([0, 1], ["vcg", "lottery"])
    marks = dict(list(plotted_numbers(figure).groupby("mark")))

    def read(mark, *columns):
        return marks[mark][list(columns)].to_numpy().tolist()

    bars = [["burn", "vcg", 5, 7], ["burn", "lottery", 0, 3]]
    assert read("bar", "series", "y_label", "x", "x_end") == bars
    assert read("band", "x", "y", "y_end") == [[0, 0.1, 0.3], [1, 0.2, 0.4]]
    assert read("interval", "y_label", "x", "x_end") == [["lottery", 7, 8]]
    assert read("point", "y_label", "x") + read("reference", "x") == [["vcg", 4], [9]]
    figure, axes = charts.canvas(3)
    axes.plot(["few", "many"], [5, 6])
    assert plotted_numbers(figure)[["x_label", "y"]].to_numpy().tolist() == [
        ["few", 5],
        ["many", 6],
    ]


@pytest.mark.parametrize(
    ("terminal", "switch", "asked", "shows"),
    [
        (True, "", None, True),
        (False, "", None, False),
        (True, "0", None, False),
        (True, "", False, False),
    ],
)
def test_a_bar_shows_only_to_someone_watching(monkeypatch, terminal, switch, asked, shows):
    screen = type("Screen", (io.StringIO,), {"isatty": lambda _: terminal})()
    monkeypatch.setattr("sys.stderr", screen)
    monkeypatch.setattr(progress, "DELAY", 1e-9)
    monkeypatch.setenv("TERM", "xterm")
    monkeypatch.setenv(progress.SWITCH, switch)
    utility_landscape("vcg", [[1], [2]], 0, budget=0, progress=asked)
    assert ("11/11" in screen.getvalue()) == shows == bool(screen.getvalue())


def test_a_call_inside_another_adds_no_bar(monkeypatch):
    monkeypatch.setattr("sys.stderr", type("Screen", (io.StringIO,), {"isatty": lambda _: True})())
    monkeypatch.delenv(progress.SWITCH, raising=False)
    assert progress._is_watched()
    with progress.reporting("outer", False):
        assert not progress._is_watched()
