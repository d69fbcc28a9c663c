"""Users' mechanisms, searchers and learners in the studies."""

from pathlib import Path

import numpy as np
import pytest
from studies import near, play

from burnlab.agents import Strategy
from burnlab.analysis.report.page import presentation_report
from burnlab.analysis.studies.points import IN_DOUBT
from burnlab.analysis.studies.sections import leaders
from burnlab.analysis.trust import UNTESTED
from burnlab.mechanisms import InputError
from burnlab.scenarios import load_results, load_scenario, run_scenario, tune
from burnlab.scenarios.config.inputs import Inputs
from burnlab.scenarios.config.scenario import draft
from burnlab.scenarios.storage.results import draw_report
from burnlab.scenarios.studies import STUDIES

MINE = """
import numpy as np

def winners(bids, supply):
    order = np.argsort(-bids[:, 0], kind="stable")
    return (order.argsort() < supply[0]) * 1.0, bids[order[supply[0]], 0]

def k_unit(bids, supply):
    won, price = winners(bids, supply)
    return won[:, None], won * price

def pay_your_bid(bids, supply):
    won, _ = winners(bids, supply)
    return won[:, None], won * bids[:, 0]

def raffle(bids, rng, supply):
    won = rng.permutation(len(bids)) < supply[0]
    return won[:, None] * 1.0, np.minimum(bids[:, 0], 0.01)

def nothing(bids):
    return 0 * bids, np.zeros(len(bids))
"""
SMALL = {
    "ordeal": {"people": 8, "units": 2},
    "appointments": {"patients": 5, "sites": 2, "slots": 1},
    "mining": {"miners": [{"name": "all", "count": 5, "cost_spread": 0.5}]},
    "bandwidth": {"users": [{"name": "all", "count": 4, "value_spread": 0.5}]},
}
EXAMPLE = Path(__file__).parents[2] / "examples" / "parking.toml"


@pytest.fixture
def inputs(tmp_path):
    (tmp_path / "mine.py").write_text(MINE)
    values = (np.arange(400) + 0.5) / 400
    (tmp_path / "even.csv").write_text("value,cost\n" + "".join(f"{v},1\n" for v in values))
    return Inputs(tmp_path)


def ordeal(inputs, **keys):
    return play("ordeal", inputs, **SMALL["ordeal"] | {"population": {"file": "even.csv"}} | keys)


def test_a_users_k_unit_auction_is_vcg_and_her_pay_your_bid_invites_lies(inputs):
    rules = ["vcg", "mine.py:k_unit", "mine.py:pay_your_bid", "lottery"]
    point = ordeal(inputs, rounds=100, rules=rules, searchers=8, search_rounds=3)
    vcg, k_unit, pay_your_bid, _ = point.results
    figures = {key: x for key, x in vcg.items() if isinstance(x, float)}
    assert {key: k_unit[key] for key in figures} == pytest.approx(figures)
    assert (vcg["searches"], vcg["max_gain"], k_unit["ranked"]) == (24, 0, True)
    # Each winner could have bid the highest losing bid, and kept what vcg leaves her.
    kept = point.tables["rounds"].query("mechanism == 'vcg' and round >= 97")["surplus"]
    assert pay_your_bid["mean_gain"] == pytest.approx(kept.sum() / 24, rel=1e-3)
    assert (pay_your_bid["lies"], pay_your_bid["ranked"]) == (6, False)
    shown = STUDIES["ordeal"].present([point])
    assert shown.finding.endswith("Lying pays under mine.py:pay_your_bid.")
    table = shown.sections[0].sheets[0]
    assert [row[-1][:4] for row in table.rows] == ["none", "none", "mean", "none"]
    assert table.rows[2][0].startswith("mine.py:pay_your_bid *")


def test_a_rule_under_which_lying_pays_never_leads(inputs):
    point = play("appointments", **SMALL["appointments"], rounds=2, rules=["lottery", "vcg"])
    best, other = sorted(point.rules, key=lambda rule: -point.rules[rule]["surplus"])
    assert point.leaders("surplus")[0] == best
    point.rules[best]["ranked"] = False
    assert point.leaders("surplus") == [other]


def test_an_unreliable_interval_names_no_clear_winner(inputs):
    def ahead(rounds):
        return ordeal(inputs, rounds=rounds, rules=["lottery", "first-price", "vcg"]).leaders(
            "surplus"
        )

    assert ahead(20) == ["lottery", IN_DOUBT]
    assert ahead(200) == ["lottery"]
    point = ordeal(inputs, rounds=20, rules=["lottery", "vcg"])
    assert leaders([point], "surplus") == "lottery or others (unreliable intervals)"


def test_a_function_that_only_draws_shows_who_waits_in_vain(inputs):
    (row,) = ordeal(inputs, rounds=50, rules=["mine.py:raffle"]).results
    assert near(row, "welfare", 2 * 0.5)
    assert row["burned_turned_away"] == pytest.approx(0.75 * row["burned"], rel=0.01)


def test_pay_your_bid_at_its_equilibrium_keeps_what_vcg_does(inputs):
    keys = {"rules": ["vcg", "first-price"], "strategy": "equilibrium"}
    vcg, first_price = ordeal(inputs, rounds=200, **keys).results
    # The two highest of eight uniform values are 2/9 and 1/9 above the third.
    assert near(vcg, "surplus", 1 / 3)
    assert near(first_price, "surplus", 1 / 3)
    assert (vcg["bidding"], first_price["bidding"]) == ("truthful", "equilibrium")
    assert first_price["ranked"]


def test_a_strategy_goes_to_the_own_rules_only_if_none_is_added(inputs):
    def burned(*rules, **keys):
        return ordeal(inputs, rounds=3, rules=list(rules), **keys).results[0]["burned"]

    half, plain = {"kind": "shade", "factor": 0.5}, burned("vcg")
    assert burned("vcg", strategy=half) == pytest.approx(plain / 2)
    assert burned("vcg", "first-price", strategy=half) == plain
    assert burned({"name": "vcg", "strategy": half}, "first-price") == pytest.approx(plain / 2)


@pytest.mark.parametrize("study", SMALL)
def test_each_study_takes_a_function_and_searchers_and_draws_its_page(inputs, study):
    rules = ["vcg", "first-price", {"name": "mine.py:nothing", "label": "<none>"}]
    point = play(study, inputs, **SMALL[study], rounds=3, rules=rules, searchers=5, search_rounds=1)
    vcg, first_price, nothing = point.results
    assert vcg["max_gain"] == 0 < first_price["max_gain"]
    assert first_price["welfare"] == pytest.approx(first_price["optimal_welfare"])
    assert (nothing["surplus"], nothing["max_gain"]) == (0, 0)
    page = presentation_report("", "", STUDIES[study].present([point]))
    assert "&lt;none&gt;" in page
    assert "Lying pays under first-price." in page


@pytest.mark.parametrize("study", SMALL)
def test_nobody_burns_past_her_limit(tmp_path, study):
    (tmp_path / "few.csv").write_text("value,cost,limit,group\n" + "9,1,2,a\n8,1,2,b\n" * 2)
    keys = {k: v for k, v in SMALL[study].items() if k not in ("miners", "users")}
    keys |= {"population": {"file": "few.csv"}, "rules": ["first-price"], "rounds": 2}
    groups = play(study, Inputs(tmp_path), **keys).tables["groups"]
    assert groups["burned"].sum() > 0
    assert (groups["burned"] <= 2 * groups["people"] * (1 + 1e-9)).all()


def test_an_equilibrium_that_ignores_limits_is_refused():
    miners = [{"name": "all", "count": 3, "limit": 0.1}]
    with pytest.raises(InputError, match=r"rules: all-pay: .* has a limit"):
        play("mining", rounds=2, miners=miners, rules=["all-pay"])


def test_learners_in_a_study_shade_their_bids_and_get_intervals_from_replications(tmp_path, inputs):
    (tmp_path / "learn.toml").write_text(
        'study = "ordeal"\npeople = 3\nunits = 1\nrounds = 150\nreplications = 2\n'
        'rules = ["first-price", "queue"]\nstrategy = "fictitious-play"\n'
        'population.file = "even.csv"'
    )
    study = run_scenario(load_scenario(tmp_path / "learn.toml"))
    learned, queue = (result.figures for result in study.results)
    assert learned["surplus"] == pytest.approx(1 / 4, abs=0.07)
    assert (learned["learners"], learned["whole_runs"], queue["learners"]) == (3, True, 0)
    assert learned["remaining_gain"] is not None
    assert any(note.startswith("Play under first-price") for note in study.presentation.notes)


def test_a_users_adapting_strategy_is_not_taken_for_a_learner():
    class Idle(Strategy):
        def observe(self, feedback):
            pass

    keys = {"study": "ordeal", "people": 3, "units": 1, "rounds": 2, "replications": 2}
    study = run_scenario(keys | {"rules": ["first-price"], "strategy": Idle})
    assert not study.results[0].figures["ranked"]
    assert UNTESTED in study.presentation.notes
    assert study.presentation.sections[0].sheets[0].rows[0][-1] == "Idle"


def test_a_tuned_file_is_a_rule(tmp_path, inputs):
    (tmp_path / "past.csv").write_text("hours\n" + "".join(f"{k / 20}\n" for k in range(1, 21)))
    tune(
        tmp_path / "past.csv",
        bidders=8,
        market={"supply": 2},
        draws=40,
        out=tmp_path / "tuned.toml",
    )
    (row,) = ordeal(inputs, rounds=60, rules=["tuned.toml"]).results
    assert row["surplus"] == pytest.approx(1, abs=0.15)  # on uniform values, a lottery is best


def test_the_example_study_meets_revenue_equivalence_and_its_folder_needs_no_code(tmp_path):
    run_scenario(load_scenario(EXAMPLE, {"rounds": 150, "sweep.spaces": [6]}), tmp_path / "out")
    rows = load_results(tmp_path / "out").summary.set_index("mechanism")
    assert near(rows.loc["circling"], "burned", rows.loc["vcg", "burned"])
    assert rows["parked_share"].tolist() == pytest.approx([0.5] * 4)
    for code in tmp_path.glob("out/inputs/**/*.py"):
        code.write_text("raise SystemExit")
    assert "Minutes per driver" in draw_report(tmp_path / "out").read_text(encoding="utf-8")


def test_rounds_without_searches_do_not_narrow_the_gains_interval(inputs):
    keys = {"rules": ["vcg"], "searchers": 1, "search_rounds": 2}
    (short,), (long,) = (ordeal(inputs, rounds=rounds, **keys).results for rounds in (10, 300))
    assert long["mean_gain_high"] == pytest.approx(short["mean_gain_high"], rel=0.2)


@pytest.mark.parametrize("nameless", [{"label": "mine"}, {"name": [1]}])
def test_a_parameter_beside_a_rule_with_no_name_is_bad_input(nameless):
    drafted = draft("ordeal").set({"rules": [nameless, "copies"]})
    with pytest.raises(InputError, match="rule"):
        drafted.compare([], {"r": 1}).finish()


def test_a_users_study_presents_itself_until_its_folder_is_redrawn(tmp_path):
    own = """
    @staticmethod
    def present(points):
        from burnlab.analysis.report.sections import Presentation

        return Presentation(f"Room for {points[0].model.spaces} cars.", [])
"""
    (tmp_path / "own.py").write_text(EXAMPLE.with_suffix(".py").read_text() + own)
    (tmp_path / "own.toml").write_text('study = "own.py:Parking"\nrounds = 3\nrules = ["vcg"]')
    run = run_scenario(load_scenario(tmp_path / "own.toml"), tmp_path / "out")
    assert run.finding == "Room for 3 cars."
    assert run.finding in (tmp_path / "out" / "report.html").read_text(encoding="utf-8")
    assert "People keep most under vcg" in draw_report(tmp_path / "out").read_text(encoding="utf-8")


OWN_LOOP = """
import pandas as pd
from burnlab.analysis.report.sections import Presentation
from burnlab.scenarios.studies.base import Model

class Count(Model):
    rules: list[str] | None = None

    def play(self, repeats, inputs):
        return {"rounds": pd.DataFrame({"round": repeats, "mechanism": "count"})}

    def summarise(self, tables):
        return [{"mechanism": "count", "total": len(tables["rounds"])}]

    @classmethod
    def present(cls, points):
        return Presentation(f"Counted to {points[0].results[0]['total']}.", [])
"""


@pytest.mark.parametrize("keys", [{}, {"rules": ["count"]}])
def test_a_study_with_its_own_loop_keeps_its_page_and_is_told_how_to_redraw_it(tmp_path, keys):
    (tmp_path / "own.py").write_text(OWN_LOOP)
    out, again = tmp_path / "out", tmp_path / "again"
    run_scenario(load_scenario({"study": f"{tmp_path}/own.py:Count", "rounds": 3} | keys), out)
    with pytest.raises(InputError, match=r"use: burnlab run .*scenario\.toml --out"):
        draw_report(out)
    run_scenario(load_scenario(out / "scenario.toml"), again)
    for folder in (out, again):
        assert "Counted to 3." in (folder / "report.html").read_text(encoding="utf-8")


def test_a_relabelled_rule_keeps_its_fields_and_its_meaning(inputs):
    rules = [{"name": "queue", "label": "line"}, {"name": "fixed-wait", "label": "hour"}]
    limited = {"file": "even.csv", "limit": 0.2}
    point = ordeal(inputs, rounds=2, rules=rules, wait=0.1, population=limited)
    line, hour = point.results
    assert (line["equilibrium_gain"] > 0, hour["wait"]) == (True, 0.1)
    shown = STUDIES["ordeal"].present([point])
    assert shown.sections[1].sheets[0].rows[0][1].startswith("First come")
    assert any("equilibrium of line is approximate" in note for note in shown.notes)


def test_a_rule_may_not_pass_for_another(inputs):
    with pytest.raises(InputError, match="lottery is a rule of this study"):
        ordeal(inputs, rounds=2, rules=[{"name": "vcg", "label": "lottery"}])


def test_a_queue_off_its_equilibrium_is_not_taken_for_vcg(inputs):
    point = ordeal(inputs, rounds=3, rules=["vcg", {"name": "queue", "strategy": "truthful"}])
    assert "queue" not in STUDIES["ordeal"].present([point]).finding


def test_a_sweep_with_no_ranked_rule_names_no_winner(inputs):
    keys = {"rounds": 2, "rules": ["first-price"]}
    points = [ordeal(inputs, swept={"units": k}, units=k, **keys) for k in (1, 2)]
    assert "no one rule clearly leaves" in STUDIES["ordeal"].present(points).finding
