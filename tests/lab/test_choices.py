import tomllib

import pytest
from typer.testing import CliRunner

from burnlab.cli.app import app
from burnlab.cli.lab import server
from burnlab.cli.lab.choices import OWN, Controls, as_toml
from burnlab.mechanisms import InputError
from burnlab.scenarios import load_scenario

MARKETS = "first-look superstar learning equilibrium multi-unit matroid divisible bundles"


@pytest.fixture(scope="module")
def controls():
    return Controls(load_scenario("first-look"))


def after(controls, *changes):
    choices = controls.first
    for change in changes:
        choices = controls.changed(choices, *change)
    return choices


@pytest.mark.parametrize("name", MARKETS.split())
def test_untouched_controls_give_the_scenario_itself(name):
    scenario = load_scenario(name)
    controls = Controls(scenario)
    assert controls.scenario(controls.first).settings == scenario.points[0].settings
    assert len(controls.notes) == (len(scenario.points) > 1)


def test_each_control_reaches_its_key(controls):
    changes = [("items", 6), ("c", 2.5), ("seed", 9), ("distribution", "pareto")]
    changes += [("bidders", 20, 0), ("strategy", "no-regret", 1), ("mechanisms", ["copies"])]
    settings = controls.scenario(after(controls, *changes)).settings
    assert (settings["market"]["items"], settings["seed"], settings["replications"]) == (6, 9, 4)
    groups = [(g["name"], g["count"], g["strategy"]["kind"]) for g in settings["bidders"]]
    assert groups == [("Group 1", 20, "truthful"), ("Group 2", 4, "no-regret")]
    priors = {(g["prior"]["c"], g["prior"]["values"]["kind"]) for g in settings["bidders"]}
    assert priors == {(2.5, "pareto")}
    assert [(each["name"], each["c"]) for each in settings["mechanisms"]] == [("copies", 2.5)]


def test_r_follows_c_until_it_is_set(controls):
    # Theorem 9's r is the ceiling of log2(2e / (e - 1) * 16 c / 4).
    assert [controls.r_in_use(after(controls, ("c", c))) for c in (1, 2, 4)] == [4, 5, 6]
    choices = after(controls, ("r", 2), ("c", 4))
    assert controls.scenario(choices).markets[0].mechanisms["copies"].top_level(16) == 2
    assert controls.r_in_use(controls.changed(choices, "r", None)) == 6


def test_namesakes_keep_their_own_r_and_label():
    both = [{"name": "copies", "r": 1}, {"name": "copies", "r": 3}]
    controls = Controls(load_scenario("first-look", {"mechanisms": both}))
    choices = after(controls, ("r", 7), ("mechanisms", ["copies (r=3)"]))
    assert controls.r_in_use(choices) is None
    assert controls.scenario(choices).markets[0].mechanisms["copies (r=3)"].r == 3


def test_a_change_moves_the_other_controls_within_their_limits(controls):
    choices = after(controls, ("strategy", "sybil", 0), ("items", 1))
    assert (choices.groups[0].bidders, choices.c) == (1, 1)
    large = Controls(load_scenario("first-look", {"bidders.0.count": 500}))
    assert large.first.groups[0].bidders == 32
    assert large.notes == ["To keep rounds short, 500 truthful bidders are cut down to 32."]


@pytest.mark.parametrize(
    "change",
    [
        ("items", 9),
        ("items", True),
        ("items", "4"),
        ("c", 4.25),
        ("c", float("nan")),
        ("r", 13),
        ("seed", -1),
        ("bidders", 33, 0),
        ("bidders", 9, 1),
        ("strategy", "mine.py:Half", 0),
        ("prior", "table"),
        ("prior", {"kind": "table", "file": "values.csv"}),
        ("prior", OWN),
        ("distribution", "scipy.stats.norm"),
        ("mechanisms", ["mine.py:pay_your_bid"]),
        ("mechanisms", "vcg"),
        ("mechanisms", ["vcg"] * 7),
        ("rounds", 3),
    ],
    ids=str,
)
def test_what_is_not_on_offer_is_refused(controls, change):
    with pytest.raises(InputError, match=r"not on offer|at most 6|no control"):
        controls.changed(controls.first, *change)


def test_a_mechanism_is_left_out_while_it_cannot_run(controls):
    choices = after(controls, ("mechanisms", ["vcg", "tullock"]))
    assert "tullock" in controls.objections(choices)["tullock"]
    assert list(controls.scenario(choices).markets[0].mechanisms) == ["vcg"]
    one = controls.changed(choices, "items", 1)
    assert list(controls.scenario(one).markets[0].mechanisms) == ["vcg", "tullock"]
    with pytest.raises(InputError, match="no mechanism is chosen"):
        controls.scenario(after(controls, ("mechanisms", ["tullock"])))
    with pytest.raises(InputError, match="no bidders"):
        controls.scenario(after(controls, ("bidders", 0, 0), ("bidders", 0, 1)))


def test_a_table_fixes_the_items_and_its_file_is_found_from_anywhere(own, monkeypatch):
    monkeypatch.chdir(own.parent)
    controls = Controls(load_scenario(own.name))
    assert (controls.first.prior, controls.options(controls.first, "items")) == (OWN, [1])
    saved = tomllib.loads(as_toml(controls.scenario(controls.first), 3))
    assert saved["bidders"][0]["prior"]["file"] == str(own.with_name("values.csv"))
    assert saved["mechanisms"][1]["name"] == f"{own.with_name('mine.py')}:pay_your_bid"


def refusal(*arguments):
    result = CliRunner().invoke(app, ["lab", "--no-open", *arguments], catch_exceptions=False)
    assert result.exit_code == 2
    (line,) = result.output.splitlines()
    return line


def test_the_command_explains_what_it_cannot_do(monkeypatch, tmp_path):
    monkeypatch.setattr(server, "serve", lambda *_: pytest.fail("it served"))
    monkeypatch.setattr(server, "_EXTRA", ("no-such-package",))
    assert 'no-such-package is not installed. Run pip install "burnlab[lab]"' in refusal()
    monkeypatch.setattr(server, "check_extra", lambda: None)
    assert "mining is a study in its own units, and the page shows only" in refusal("mining")
    (wide := tmp_path / "wide.toml").write_text("market.items = 65\nbidders = [{ count = 2 }]")
    assert "65 numbers in a bid, and the page shows at most 64" in refusal(str(wide))
    with server.listen(0) as taken:
        port = taken.getsockname()[1]
        assert f"port {port} is in use" in refusal("--port", str(port))
        monkeypatch.setattr(server, "USUAL_PORT", port)
        with server.listen() as other:
            assert other.getsockname()[0] == "127.0.0.1"
            assert other.getsockname()[1] != port
