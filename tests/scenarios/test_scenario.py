import datetime
import json
import math
from contextlib import suppress

import numpy as np
import pytest

from burnlab.mechanisms import InputError
from burnlab.scenarios import load_market, load_mechanism, load_scenario, run_scenario

SETTINGS = {
    "rounds": 2,
    "seed": 0,
    "market": {"items": 2, "supply": [1, 1]},
    "bidders": [
        {
            "name": "a",
            "count": 1,
            "prior": {
                "kind": "no-superstar",
                "c": 2,
                "values": {"kind": "discrete", "points": [1]},
            },
            "strategy": {"kind": "shade", "factor": 0.5},
        },
        {"count": 1, "prior": {"values": {"kind": "gamma", "a": 2}}},
    ],
    "mechanisms": [{"name": "copies", "r": 2, "label": "mine"}],
    "sweep": {"seed": [1]},
}
ODD = [True, -1, 1.5, 10**400, math.nan, math.inf, "", "~nobody-here/x", [], [[1]], {}, [{}]]


def keys(node, prefix=""):
    if isinstance(node, dict | list):
        for key, value in node.items() if isinstance(node, dict) else enumerate(node):
            yield f"{prefix}{key}"
            yield from keys(value, f"{prefix}{key}.")


@pytest.mark.parametrize(
    "value", [*ODD, datetime.date(2020, 1, 1), None], ids=lambda v: repr(v)[:9]
)
def test_any_value_anywhere_is_refused_or_can_be_stored_and_drawn(value):
    for key in keys(SETTINGS):
        with suppress(InputError):
            scenario = load_scenario(SETTINGS, {key: value})
            assert json.loads(json.dumps(scenario.settings, allow_nan=False)) == scenario.settings
            for point in scenario.points:
                for label in point.mechanisms:
                    point.model(label).population.sample(np.random.default_rng(0))


def test_a_sweep_runs_every_combination_on_the_same_values():
    sweep = {"market.supply": np.array([1, 2]), "mechanisms.mine.r": range(2)}
    table = run_scenario(load_scenario(SETTINGS, {"sweep": sweep})).table()
    assert table[["market.supply", "r"]].to_numpy().tolist() == [[1, 0], [1, 1], [2, 0], [2, 1]]
    assert table.groupby("market.supply")["optimal_welfare"].nunique().tolist() == [1, 1]
    assert table["burned"].tolist()[2:] == [0, 0]


def test_no_default_is_written_into_the_callers_tables():
    prior = {"kind": "exponential"}
    load_mechanism("bayesian-optimal", load_market({"items": 1}).market, {"prior": prior})
    assert prior == {"kind": "exponential"}


def test_setting_a_swept_key_pins_it():
    (point,) = load_scenario(SETTINGS, {"seed": 5}).points
    assert (point.seed, point.swept) == (5, {})


def test_a_bad_point_is_found_before_any_runs():
    with pytest.raises(InputError, match=r"where .*bidders.a.prior.c = 3: bidders.0.prior: c must"):
        load_scenario(SETTINGS, {"sweep.bidders.a.prior.c": [1, 3]})


def test_blocks_of_records_do_not_change_the_results(monkeypatch):
    scenario = load_scenario(SETTINGS, {"rounds": 7})
    whole = run_scenario(scenario)
    monkeypatch.setattr("burnlab.scenarios.running.tasks._FEWEST_TASKS", 1)
    split = run_scenario(scenario)
    assert split.rounds.equals(whole.rounds)
    assert split.results[0].measured_c == pytest.approx(whole.results[0].measured_c)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_toml_as_windows_saves_it(tmp_path, encoding):
    text = 'description = "café"\nmarket.items = 1\n[[bidders]]\ncount = 2\n'
    (tmp_path / "s.toml").write_text(text, encoding=encoding, newline="\r\n")
    assert load_scenario(tmp_path / "s.toml").description == "café"
