import tomllib
from pathlib import Path

import pytest

V1 = (Path(__file__).parents[1] / "release" / "inputs" / "every-part.toml").read_text()
SCENARIO = """
rounds = 2
market = { items = 1 }
bidders = [{ count = 3, prior = { values = "pareto" } }]
"""


@pytest.fixture(autouse=True)
def files():
    Path("v1.toml").write_text(V1)
    Path("three.toml").write_text(SCENARIO)
    Path("one.csv").write_text("name,flat,house\nAnn,4,2\n")


@pytest.fixture
def no_report(monkeypatch):
    monkeypatch.setattr("burnlab.scenarios.commands.tune.presentation_report", lambda *_: "")


def test_tune_writes_a_mechanism_for_the_other_commands(answer, burnlab):
    result = answer("tune three.toml --guarantee 0.5 --draws 50 --out out/t.toml")
    assert result["surplus_low"] < result["surplus"] < result["surplus_high"]
    assert result["baselines"].keys() >= {"vcg", "lottery", "copies", "subset-vcg"}
    stored = tomllib.loads(Path("out/t.toml").read_text())
    assert stored["guarantee"] == result["guarantee"] >= 0.5
    assert "Expected surplus against the guarantee" in Path("out/t.html").read_text()
    assert "subset-vcg (by theorem)" in Path("out/t.html").read_text()
    assert "subset-vcg (sampled)" in Path("out/t.html").read_text()
    assert answer("allocate two.csv --mechanism out/t.toml")["floor"] >= 0.5
    assert answer("audit out/t.toml --bids two.csv --budget 200")["verdict"] == "none-found"
    assert "never overwritten" in burnlab("tune three.toml --out out/t.toml", code=2).stderr

    first = answer("run three.toml --mechanism out/t.toml --out first")["results"]
    Path("out/t.toml").unlink()
    assert answer("run first/scenario.toml --out again")["results"] == first


def test_sweep_points_are_populations_and_mechanisms_are_ignored(answer, no_report):
    sweep = '[sweep]\n"bidders.0.count" = [2, 5]\n"mechanisms.0.r" = [1, 2]'
    Path("swept.toml").write_text(f'{SCENARIO}mechanisms = ["t.toml"]\n{sweep}')
    result = answer("tune swept.toml --draws 20 --out t.toml")
    assert [each["bidders"] for each in result["populations"]] == [2, 5]
    assert result["share"] == min(each["share"] for each in result["populations"])
    assert answer("tune three.toml --bidders 6 --draws 20 --out six.toml")["bidders"] == 6


def test_a_sweep_may_link_priors_to_mechanisms(answer, no_report):
    assert len(answer("tune superstar --bidders 4 --draws 10 --out t.toml")["populations"]) > 1


def test_a_table_with_quotas(burnlab, no_report):
    rows = [f"{1 + i % 2},{i % 5},{i % 7}" for i in range(12)]
    Path("past.csv").write_text("\n".join(["quota,a,b", *rows]))
    shown = burnlab("tune past.csv --market matroid --bidders 3 --draws 10 --out t.toml").stdout
    assert "past or separate data" in shown
    assert "held out" in shown


def test_format_1_is_read_and_prices_follow_their_items(answer):
    # Alone, she gets the flat free, except that at the posted prices she keeps 2 - 0.5.
    Path("swapped.csv").write_text("name,house,flat\nAnn,2,4\n")
    for file in ("one.csv", "swapped.csv"):
        surplus = answer(f"allocate {file} --mechanism v1.toml")["expected"]["surplus"]
        assert surplus == pytest.approx(0.8 * 4 + 0.2 * 1.5)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("format_version = 1", "format_version = 2", "upgrade"),
        ("guarantee = 0.15", "guarantee = 0.4", "prove only"),
        ("bidders = 4", "bidders = 400", "prove only"),
        ("unit-demand", "matroid", "tuned for the matroid market"),
        ('"house"', '"barn"', "'house' has none"),
        ("3.0, 0.5", "3.0, 0.5, 1.0", "fitted to 3 items"),
        ("3.0, 0.5", "3.0, -1.0", "price must be"),
        ("weight = 0.3", "weight = 0.5", "sum to 1"),
        ('"lottery"', '"first-price"', "parts.0: unknown part"),
        ("size = 2", "siez = 2", "Did you mean 'size'"),
        ("[3, 4]", "[4, 3]", "largest size"),
        ("parts = ", "pieces = ", "no tuned mechanism"),
    ],
)
def test_a_bad_file_is_refused(burnlab, old, new, message):
    Path("bad.toml").write_text(V1.replace(old, new))
    error = burnlab("allocate one.csv --mechanism bad.toml", code=2).stderr
    assert "bad.toml" in error
    assert message in error


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("audit v1.toml --bidders 5 --items 2", "at most 4 bidders"),
        ("tune three.toml --guarantee 0.6 --out t.toml", "0.545454"),
        ("tune three.toml --guarantee -1 --out t.toml", "guarantee must be"),
        ("tune three.toml --out t.txt", "must end in .toml"),
        ("tune three.toml bundles --out t.toml", "one kind of market"),
        ("tune three.toml --supply 0 --out t.toml", "nothing to tune"),
        ("tune two.csv --out t.toml", "at least 4 rows"),
        ("tune study.toml --out t.toml", "has no market"),
        ("allocate two.csv --mechanism bayesian-optimal", "needs a prior"),
    ],
)
def test_bad_input_writes_nothing(burnlab, line, message):
    Path("study.toml").write_text('study = "any"')
    assert message in burnlab(line, code=2).stderr
    assert not list(Path().glob("t.*"))


@pytest.mark.parametrize(
    ("prior", "surplus"),
    [
        ("uniform", 2.5),
        ("pareto:shape=3,shift=-1", 3),
        ("{kind='discrete',points=[1,10],probabilities=[0.9,0.1]}", 3.5),
        ("past.csv", 3.5),
    ],
)
def test_bayesian_optimal_takes_its_prior_in_any_form(answer, prior, surplus):
    Path("past.csv").write_text("value\n" + "1\n" * 9 + "10\n")
    result = answer("allocate two.csv --mechanism bayesian-optimal --param", f"prior={prior}")
    assert result["expected"]["surplus"] == pytest.approx(surplus)


def test_the_reports_command_repeats_the_tuning(burnlab, monkeypatch):
    Path("past.csv").write_text("1;9\n2;4,5\n3;7\n4;1\n5;2\n6;8\n")
    flags = "--names --no-header --supply 2 --guarantee 0.3 --draws 40 --seed 3 --bidders 3"
    burnlab(f"tune past.csv {flags} --without posted-price --out made/mine.toml")
    monkeypatch.chdir("made")
    page = Path("mine.html").read_text(encoding="utf-8")
    burnlab(page.split("<pre>burnlab ")[1].split("</pre>")[0])
    assert Path("mine-again.toml").read_text() == Path("mine.toml").read_text()
    assert Path("mine-again.html").read_text(encoding="utf-8").replace("-again", "") == (
        page.replace("-again", "")
    )


@pytest.mark.parametrize("market", ["unit-demand", "multi-unit"])
def test_bayesian_optimal_takes_a_table_as_its_prior(answer, no_plots, market):
    Path("past.csv").write_text("flat\n1\n1\n1\n10\n")
    line = f"run past.csv --market {market} --supply 2 --rounds 2 --mechanism bayesian-optimal"
    (own,), (named,) = (answer(line + more)["results"] for more in ("", " --param prior=past.csv"))
    assert own["surplus"] == named["surplus"] > 0
