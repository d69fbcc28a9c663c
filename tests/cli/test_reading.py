"""Every command says what it read, and input past a limit costs neither time nor memory."""

import io
import json
import subprocess
import sys
from pathlib import Path

import jinja2
import openpyxl
import pytest

from burnlab.mechanisms import InputError
from burnlab.scenarios import TableWarning, load_scenario

AGED = "name,age,bed\nIda,30,6\nJo,40,2\nKim,35,2\nLu,31,2\n"
READ = "aged.csv: 4 bidders, 2 items: 'age', 'bed'; values from 2 to 40"


@pytest.fixture(autouse=True)
def files(scratch):
    Path("aged.csv").write_text(AGED)
    Path("seats.csv").write_text("what,floor,beds\nbed,7,2\n")


@pytest.fixture
def pages(monkeypatch):
    """Pages are written without their plots, which are slow."""
    render = jinja2.Template.render

    def without_plots(template, **given):
        kept = [section for section in given["sections"] if not section.plots]
        return render(template, **given | {"sections": kept})

    monkeypatch.setattr(jinja2.Template, "render", without_plots)


@pytest.mark.parametrize(
    ("line", "report"),
    [
        ("allocate {}", None),
        ("run {} --rounds 2 --searchers 0 --mechanism vcg --out o", "o/report.html"),
        ("audit vcg --bids {} --budget 200 --out o", "o/report.html"),
        ("tune {} --draws 20 --out o.toml", "o.html"),
    ],
)
def test_commands_and_reports_say_what_was_read(burnlab, pages, line, report):
    done = burnlab(line.format(Path("aged.csv").absolute()), "--json")
    (warning,) = [text for text in done.stderr.splitlines() if text.startswith("warning: ")]
    assert warning.endswith("pass --ignore age.")
    assert done.stderr.count(READ) == 1
    assert json.loads(done.stdout)["warnings"] == [warning.removeprefix("warning: ")]
    if report:
        page = Path(report).read_text(encoding="utf-8").replace("&#39;", "'")
        assert f"<li>{READ}" in page
        assert "Warning: aged.csv: 'age' looks like an age" in page


def test_a_supply_is_described_and_its_columns_can_be_named(burnlab):
    flags = "--supply seats.csv --supply-columns count=beds --json"
    done = burnlab(f"allocate aged.csv --ignore age {flags}")
    assert json.loads(done.stdout)["optimal_welfare"] == 8
    assert "2 in all; counts from 2 to 2; counts from 'beds'; skipped 'floor'" in done.stderr
    assert "warning" not in done.stderr


def test_advice_on_a_supply_fits_the_place_that_named_it(burnlab):
    said = burnlab("run aged.csv --ignore age --supply seats.csv", code=2).stderr
    assert "pass --supply-columns count=beds" in said
    Path("seats.csv").write_text("what,floor,beds\n0,7,2\n")
    settings = {"market": {"items": 1, "supply": "seats.csv"}, "bidders": [{"count": 2}]}
    with pytest.raises(InputError, match=r'set market\.supply\.columns = "count=beds"'):
        load_scenario(settings)
    (point,) = load_scenario(settings, {"market.supply.columns": "count=beds"}).markets
    assert point.population.market.supply.tolist() == [2]


def scenario(supply=1, **reading):
    prior = {"kind": "table", "file": "aged.csv", **reading}
    bidders = [{"count": 2, "prior": prior}]
    return {"market": {"supply": supply}, "bidders": bidders, "mechanisms": ["vcg"]}


def test_a_scenario_is_advised_in_keys_and_takes_them():
    with pytest.warns(TableWarning, match='set prior.ignore = "age"'):
        load_scenario(scenario())
    with pytest.raises(InputError, match=r'set prior\.supply_columns = "count=beds"'):
        load_scenario(scenario("seats.csv", ignore="age"))
    for settings, overrides in [
        (scenario("seats.csv", ignore=["age"], supply_columns="count=beds"), {}),
        (scenario({"file": "seats.csv", "columns": {"count": "beds"}}, items_from=3), {}),
        (scenario("seats.csv", ignore="age"), {"market.supply.ignore": "floor"}),
    ]:
        (point,) = load_scenario(settings, overrides).markets
        assert point.population.market.supply.tolist() == [2]


def test_a_population_is_advised_in_keys_and_takes_them():
    Path("p.csv").write_text("value,cost,n\n90,2,3\n80,4,1\n")
    given = {"population.file": "p.csv", "sweep": None}
    with pytest.warns(TableWarning, match='set population.columns = "count=n"'):
        (reading,) = load_scenario("ordeal", given).inputs.readings
    assert reading.description.endswith("skipped 'n'")
    inputs = load_scenario("ordeal", given | {"population.columns": "count=n"}).inputs
    assert "count from 'n'" in inputs.readings[0].description


def sheet(name, change):
    book, stream = openpyxl.Workbook(), io.BytesIO()
    for row in ["name", "bed", "rug"], ["Ida", 6, 9]:
        book.active.append(row)
    change(book.active)
    book.save(stream)
    Path(name).write_bytes(stream.getvalue())


def hide_from(letter, number):
    def hide(sheet):
        columns = sheet.column_dimensions[letter]
        columns.hidden, columns.min, columns.max = True, number, 16_384
        sheet.row_dimensions[9].hidden = True

    return hide


def test_hidden_cells_matter_only_if_they_hold_something(burnlab, answer):
    sheet("tidy.xlsx", hide_from("D", 4))
    assert "hid" not in burnlab("allocate tidy.xlsx").stderr
    sheet("cut.xlsx", hide_from("C", 3))
    assert "or else --hidden skip" in answer("allocate cut.xlsx")["warnings"][0]
    assert answer("allocate cut.xlsx --hidden skip")["items"] == ["bed"]


#: Runs each line as a command, once the libraries are loaded and the caps are set.
CAPPED = """
import json, resource, sys, time
from typer.testing import CliRunner
from burnlab.cli.app import app
import burnlab.scenarios.tables.from_xlsx

def run(line):
    done = CliRunner().invoke(app, line.split())
    return done.exit_code, done.stderr

run("run absent.toml"), run("allocate two.csv")
size = int(open("/proc/self/statm").read().split()[0]) * resource.getpagesize()
resource.setrlimit(resource.RLIMIT_AS, (size + 150 * 2**20, -1))
resource.setrlimit(resource.RLIMIT_CPU, (int(time.process_time()) + 20, -1))
print(json.dumps({line: run(line) for line in sys.argv[1:]}))
"""


@pytest.mark.skipif(sys.platform != "linux", reason="the caps are Linux's")
def test_limits_hold_under_caps_on_memory_and_time():
    def far(fill):
        def change(sheet):
            for row in range(3, 1503):
                cell = sheet.cell(row, 16_384, fill)
                cell.number_format = "0.00"

        return change

    sheet("far.xlsx", far(1))
    sheet("styled.xlsx", far(None))
    groups = ",".join(["{count=1000000}"] * 200)
    texts = {
        "lists.toml": "a=" + "[" * 5000 + "]" * 5000,
        "tables.toml": "a=" + "{a=" * 60 + "1" + "}" * 60,
        "dotted.toml": "a" + ".a" * 50_000 + "=1",
        "digits.toml": "rounds=" + "9" * 5000,
        "huge.toml": "a=[" + "1," * 3_000_000 + "]",
        "groups.toml": f"market={{items=2}}\nbidders=[{groups}]",
        "row.csv": "12," * 4_000_000,
        "late.csv": "1,2\n" * 300 + "12," * 4_000_000,
        "row.json": "[[" + "12," * 4_000_000 + "1]]",
    }
    for name, text in texts.items():
        Path(name).write_text(text)
    expected = {
        **dict.fromkeys(["run lists.toml", "run tables.toml", "run dotted.toml"], "than 50 deep"),
        "run first-look --set a=" + "[" * 2000 + "]" * 2000: "than 50 deep",
        "run first-look --set " + "a." * 2000 + "a=1": "more than 50 parts",
        "allocate two.csv --mechanism lists.toml": "than 50 deep",
        "run digits.toml": "too long",
        "run huge.toml": "limit of 5 MB",
        "run groups.toml": "200,000,000 bidders in all",
        **{f"allocate {name}": "100,000 columns" for name in ("row.csv", "late.csv", "row.json")},
        "allocate two.csv --supply row.csv": "100,000 columns",
        "allocate far.xlsx": "cell XFD3",
        "allocate styled.xlsx": "1 bidder, 2 items",
    }
    command = [sys.executable, "-c", CAPPED, *expected]
    done = subprocess.run(command, capture_output=True, text=True, check=True)
    for line, (code, said) in json.loads(done.stdout).items():
        assert (code, expected[line] in said) == (0 if "styled" in line else 2, True), said
