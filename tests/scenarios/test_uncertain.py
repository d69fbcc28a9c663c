"""Keys given as distributions: the design, its storage, and what the page concludes."""

import numpy as np
import pytest
from scipy import stats

from burnlab.analysis import uncertainty
from burnlab.analysis.uncertainty import DRAW, Contest
from burnlab.mechanisms import InputError
from burnlab.scenarios import load_scenario, run_scenario
from burnlab.scenarios.config.overrides import overridden, parse_assignments, sweep_points

EVEN = {"kind": "uniform", "low": -1, "high": 3}


def column(settings, key, **overrides):
    return [swept[key] for swept, _ in sweep_points(overridden(settings, overrides))]


@pytest.mark.parametrize(
    ("given", "law"),
    [
        (EVEN, stats.uniform(-1, 4)),
        ({"low": -3, "high": -2}, stats.uniform(-3, 1)),
        ({"kind": "norm", "loc": -2, "scale": 3}, stats.norm(-2, 3)),
        ({"kind": "lognormal", "sigma": 0.5}, stats.lognorm(0.5)),
        ("exponential", stats.expon()),
    ],
)
def test_each_equally_likely_range_gets_one_draw(given, law):
    values = column({"uncertain": {"a": {"b": given}, "draws": 20}}, "a.b")
    assert sorted((20 * law.cdf(values)).astype(int)) == list(range(20))


def test_lists_and_discrete_laws_keep_their_types_and_their_shares():
    signed = {"kind": "discrete", "points": [-2, 5], "probabilities": [0.25, 0.75]}
    settings = {"uncertain": {"a": ["x", "y"], "b": signed, "draws": 8}}
    assert sorted(column(settings, "a")) == ["x"] * 4 + ["y"] * 4
    assert repr(sorted(column(settings, "b"))) == repr([-2] * 2 + [5] * 6)


def test_keys_are_drawn_apart_and_every_setting_meets_the_same_draws():
    settings = {"uncertain": {"a": EVEN, "b": EVEN, "draws": 200}, "seed": 3}
    a, b = (column(settings, key) for key in "ab")
    assert abs(np.corrcoef(a, b)[0, 1]) < 0.25
    assert column(settings, "b", a=0) == b != column(settings, "b", seed=4)
    points = [point for _, point in sweep_points(settings | {"sweep": {"c": [1, 2]}})]
    assert [point["a"] for point in points] == 2 * a
    seeds = [point["seed"] for point in points]
    assert (seeds[0], len(set(seeds)), seeds[:200]) == (3, 200, seeds[200:])


@pytest.mark.parametrize(
    ("texts", "changed"),
    [
        (["a=1"], {"a": 1, "sweep": {"b": [1]}}),
        (["uncertain.a="], {"sweep": {"b": [1]}}),
        (["uncertain=", "sweep="], {}),
        (["sweep.a=[2]"], {"sweep": {"b": [1], "a": [2]}}),
        (["uncertain.b=uniform:low=-1,high=3"], {"uncertain": {"a": EVEN, "b": EVEN}}),
        (["sweep=", "uncertain.a.high=5"], {"uncertain": {"a": EVEN | {"high": 5}}}),
    ],
)
def test_setting_sweeping_and_drawing_a_key_replace_each_other(texts, changed):
    settings = {"uncertain": {"a": EVEN}, "sweep": {"b": [1]}}
    assert overridden(settings, parse_assignments(texts)) == changed


@pytest.mark.parametrize(
    ("table", "message"),
    [
        (3, "should be a table"),
        ({"wait": 3}, "uncertain: wait: expected a distribution"),
        ({"wait": []}, "expected a distribution"),
        ({"wait": "unifrom"}, "Did you mean 'uniform'"),
        ({"wait": {"low": -1, "high": -2}}, "above low, which is -1, not -2"),
        ({"wait": {"kind": "norm", "scale": -1}}, "not valid"),
        ({"wait": {"kind": "norm", "loc": "x"}}, "norm takes the numbers"),
        ({"wait": {"low": -2, "high": -1}}, r"where .*wait = -1\.\d+: wait should be"),
        ({"wiat": "uniform"}, "Did you mean 'wait'"),
        ({"seed": [1, 2]}, "cannot be drawn"),
        ({"units": [1, 2]}, "both swept and uncertain"),
        ({"wait": "uniform", "draws": 1}, "draws must be"),
        ({"wait": "uniform", "draws": 6000}, "12,000 points are past the limit"),
    ],
)
def test_a_bad_table_is_refused(table, message):
    with pytest.raises(InputError, match=message):
        load_scenario(
            {"study": "ordeal", "rounds": 2, "sweep": {"units": [1, 2]}, "uncertain": table}
        )


def contests(leader, seed=0, draws=40):
    rng = np.random.default_rng(seed)
    return [
        Contest({DRAW: k, "idle": idle, "x": x}, {}, leader(x, luck))
        for k, (idle, x, luck) in enumerate(rng.random((draws, 3)).tolist())
    ]


def test_the_planted_input_is_named_with_its_threshold_and_the_idle_one_is_not():
    planted = contests(lambda x, _: "low" if x < 0.3 else "high")
    x, idle = uncertainty.splits(planted)
    assert (x.key, x.matters, x.explained, idle.matters) == ("x", True, pytest.approx(1), False)
    assert x.cut == max(each.swept["x"] for each in planted if each.leader == "low")
    # For two leaders, the share explained is the squared correlation of side with leader.
    pairs = [(each.swept["idle"] <= idle.cut, each.leader == "low") for each in planted]
    assert idle.explained == pytest.approx(np.corrcoef(np.transpose(pairs))[0, 1] ** 2)
    assert uncertainty.splits(contests(lambda *_: "always")) == []


def test_inputs_that_do_nothing_are_seldom_said_to_matter(monkeypatch):
    monkeypatch.setattr(uncertainty, "_SHUFFLES", 79)
    runs = (contests(lambda _, luck: "abc"[int(3 * luck)], seed, 20) for seed in range(100))
    assert sum(uncertainty.splits(run)[0].matters for run in runs) <= 10


def test_a_record_has_the_exact_binomial_interval_and_the_shortfall():
    won = [Contest({}, {"a": 2, "b": 1}, "a", clear) for clear in (True, True, False)]
    a, b = uncertainty.records([*won, Contest({}, {"a": 0, "b": 8}, "b", True)])
    assert a.leads == pytest.approx((0.75, *stats.binomtest(3, 4).proportion_ci()))
    assert (a.clear_leads, a.surplus.value, a.shortfall.value, b.shortfall.value) == (
        0.5,
        1.5,
        2,
        0.75,
    )


def test_a_study_says_which_input_decides_and_repeats_from_its_folder(tmp_path):
    # Equal people keep nothing under vcg, and very unequal ones more than by lot. Aversion sets
    # only the need weights, which the objective ignores.
    drawn = {"aversion": {"low": 0, "high": 2}, "need_spread": [0, 3]}
    keys = {"study": "ordeal", "rounds": 30, "people": 30, "units": 3, "rules": ["lottery", "vcg"]}
    keys |= {"population": {"cost_spread": 0}, "uncertain": {"population": drawn, "draws": 12}}
    scenario = load_scenario(keys)
    run = run_scenario(scenario, tmp_path)
    assert (
        "leads in 50% of 12 draws of the uncertain inputs (95% interval 21% to 79%)" in run.finding
    )
    assert run.finding.endswith(
        "population.need_spread: where it is up to 0, the leader is lottery in 6 of 6 draws, "
        "and otherwise vcg in 6 of 6."
    )
    rows = run.presentation.sections[1].sheets[0].rows
    assert rows[1][:2] == ["population.aversion", "not seen"]
    again = load_scenario(tmp_path / "scenario.toml")
    assert [(p.swept, p.seed) for p in again.points] == [(p.swept, p.seed) for p in scenario.points]
    assert run.finding in (tmp_path / "report.html").read_text(encoding="utf-8")


def test_a_swept_policy_is_chosen_on_its_mean_over_the_draws():
    # Everyone would wait 10 hours for a unit, so each hour that is asked is only lost.
    keys = {"study": "ordeal", "rounds": 2, "people": 2, "units": 1, "rules": ["fixed-wait"]}
    keys |= {"population": {"need_spread": 0, "cost_spread": 0}, "sweep": {"wait": [3, 2, 1]}}
    keys["uncertain"] = {"population.need": [100, 200], "draws": 2}
    finding = run_scenario(load_scenario(keys)).finding
    assert finding.startswith("Of the 3 settings tried, wait = 1 is best on average")
    assert "Counted in money at wait = 1," in finding


def test_a_market_takes_uncertain_keys_too(tmp_path):
    # A price of 0 is a lottery, at which three bidders keep 1/2; vcg leaves them 1/4.
    posted = {"name": "posted-price", "price": 0}
    keys = {"rounds": 40, "market": {"items": 1}, "bidders": [{"count": 3}]}
    keys["mechanisms"] = [posted, "vcg"]
    keys["uncertain"] = {"mechanisms.0.price": [0, 0, 0, 2], "draws": 4}
    finding = run_scenario(load_scenario(keys), tmp_path).finding
    assert "posted-price leads in 75% of 4 draws" in finding
    assert "How often each rule leads" in (tmp_path / "report.html").read_text(encoding="utf-8")
