import pickle

import numpy as np
import pandas as pd
import pytest

from burnlab.agents.equilibria.bands import Bands
from burnlab.agents.equilibria.candidates import Candidates
from burnlab.agents.equilibria.judge import Judgement
from burnlab.agents.equilibria.policies import Logit
from burnlab.agents.equilibria.solution import BidFunction
from burnlab.agents.equilibria.solver import Attempt, Found
from burnlab.agents.equilibria.worth import Worth
from burnlab.analysis import summarise
from burnlab.mechanisms import FirstPrice, UnitDemand
from burnlab.scenarios import (
    TasksFailedError,
    draw_report,
    load_equilibria,
    load_results,
    load_scenario,
    run_scenario,
)
from burnlab.scenarios.running.shipping import Shipped
from burnlab.scenarios.running.tasks import Player, plan
from burnlab.scenarios.storage.checkpoints import unpack
from burnlab.sim.equilibria import _stored, found_in

ROUGH = {"kind": "equilibrium", "budget": 10_000}
UNEQUAL = {
    "rounds": 30,
    "mechanisms": ["vcg", "first-price"],
    "market": {"items": 1},
    "bidders": [
        {"name": "weak", "count": 1, "strategy": ROUGH},
        {"name": "strong", "count": 1, "strategy": ROUGH, "prior": {"values": "exponential"}},
    ],
}
ALIKE = UNEQUAL | {
    "rounds": 2,
    "mechanisms": ["first-price"],
    "bidders": [{"count": 2, "strategy": ROUGH | {"starts": [1], "formulas": False}}],
}


@pytest.fixture
def steps(monkeypatch):
    """The solver's steps, as they are taken."""
    taken, advance = [], Attempt.advance
    monkeypatch.setattr(Attempt, "advance", lambda self: taken.append(self.step) or advance(self))
    return taken


@pytest.fixture
def no_page(monkeypatch):
    monkeypatch.setattr("burnlab.scenarios.running.run.write_report", lambda *_: None)


def test_a_run_solves_once_keeps_the_strategies_and_owns_up(tmp_path, steps, no_page):
    told, scenario = [], load_scenario(UNEQUAL)
    run = run_scenario(scenario, tmp_path, progress=lambda *news: told.append(news))
    vcg, first_price = run.results
    assert steps == [*range(Attempt.STEPS)] * 2
    assert told[:16] == [("first-price: solving, in 10,000 evaluations", k, 16) for k in range(16)]
    assert (vcg.equilibrium, vcg.remaining_gain, vcg.settled) == ("formula", None, None)
    assert (first_price.equilibrium, first_price.settled is True) == ("computed", False)
    assert " settled under first-price" in run.finding
    page = draw_report(tmp_path).read_text()
    assert "Bids at equilibrium" in page
    assert "may be other equilibria" in page

    values, stored = np.linspace(0, 2, 20), load_equilibria(tmp_path)
    assert stored["vcg"].strategies["weak"](values).tolist() == values.tolist()
    assert stored["first-price"].judgement.gain == first_price.remaining_gain
    assert len(steps) == 16
    # A model that is stepped by hand solves for itself, and must come to the same.
    model = scenario.points[0].model("first-price").play(30)
    assert summarise(model).surplus == pytest.approx(first_price.surplus, rel=1e-12)
    bids = load_results(tmp_path).tables["bids"].query("mechanism == 'first-price'")
    assert bids["report"].tolist() == model.records.bids()["report"].tolist()
    found = [
        each["first-price"].strategies["strong"](values) for each in (stored, run.equilibria())
    ]
    assert found[0].tolist() == found[1].tolist() != values.tolist()


def test_each_sweep_point_has_its_own_equilibrium():
    run = run_scenario(load_scenario(ALIKE | {"sweep": {"bidders.0.count": [2, 3]}}))
    for point, result in enumerate(run.results):
        (found,) = run.equilibria(point)["first-price"].found
        assert found.judgement.utility == result.equilibrium_utility


def test_a_stored_strategy_keeps_how_it_chooses():
    market, offers = UnitDemand(1), np.linspace(0, 1, 6)
    candidates = Candidates(offers[:, None], np.ones((2, 6)) * [[0.9], [1.1]], 1.1 * offers)
    beliefs = Worth.linear(market), Bands(np.zeros((1, 1))), np.array([[[offers, offers**2]]])
    mechanism = FirstPrice(market)
    logit = Logit(mechanism, candidates, *beliefs, temperature=0.3, floor=0.2, picks=4)
    tables = _stored(Found(1, {0: logit}, Judgement(0, 0, 1, 1), 0, np.ones((3, 2))))
    (back,) = found_in({name: rows.assign(attempt=0) for name, rows in tables.items()}, mechanism)
    bids = [BidFunction(mechanism, each)(np.ones(50)) for each in (logit, back.policies[0])]
    assert bids[0].tolist() == bids[1].tolist()


def test_steps_give_the_same_on_another_worker():
    scenario = load_scenario(ALIKE)
    here, results = Player(scenario, records=False), []
    for player in (here, pickle.loads(pickle.dumps(Shipped(here)))):
        step = plan(scenario)[0].first_steps()[0]
        while step:
            packed, step = player(pickle.loads(pickle.dumps(step)))
        results.append(packed)
    pd.testing.assert_frame_equal(*(unpack([each])["strategies"] for each in results))


def test_a_stopped_run_does_not_solve_again(tmp_path, steps, no_page):
    def stop(doing, *_):
        if "solving" not in doing:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        run_scenario(load_scenario(ALIKE), tmp_path, progress=stop)
    assert run_scenario(load_scenario(ALIKE), tmp_path, resume=True).results[0].remaining_gain_high
    assert len(steps) == Attempt.STEPS


def test_a_function_that_fails_while_it_is_solved_loses_only_its_own_result(tmp_path):
    (tmp_path / "mine.py").write_text("def broken(bids):\n    raise ValueError('no')\n")
    with pytest.raises(
        TasksFailedError, match=r"none was played.*ValueError.*mine\.py:2"
    ) as failed:
        run_scenario(load_scenario(UNEQUAL | {"mechanisms": ["vcg", f"{tmp_path}/mine.py:broken"]}))
    assert [result.mechanism for result in failed.value.study.results] == ["vcg"]


def test_fixed_rivals_leave_the_result_unranked():
    changes = {"bidders.weak.strategy": "truthful", "bidders.strong.strategy.starts": [1]}
    scenario = load_scenario(UNEQUAL, changes | {"rounds": 2})
    vcg, first_price = run_scenario(scenario).results
    assert (vcg.equilibrium, vcg.ranked, first_price.ranked) == ("formula", True, False)
    assert any("against the others' fixed strategies" in note for note in first_price.notes)


def test_a_study_solves_an_added_rule_within_its_limits(tmp_path):
    miners = [{"name": "all", "count": 2, "limit": 0.1}]
    keys = {"study": "mining", "rounds": 20, "miners": miners}
    rule = {"name": "tullock", "strategy": ROUGH | {"starts": [1]}}
    run = run_scenario(load_scenario(keys | {"rules": [rule]}), tmp_path)
    (row,) = run.to_dict()["results"]
    # Unlimited, each would burn a quarter of the reward, which is far more.
    assert (row["burned"], row["settled"]) == (pytest.approx(0.2), True)
    assert "The computed equilibrium has settled." in run.finding
    assert "Bids at equilibrium" in (tmp_path / "report.html").read_text()
