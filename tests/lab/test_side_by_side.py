import numpy as np
import pytest

from burnlab.cli.lab import model as lab_model
from burnlab.cli.lab import plots, views
from burnlab.cli.lab.choices import Controls, as_toml
from burnlab.cli.lab.model import Setup, SideBySide
from burnlab.cli.lab.one_bidder import Seat, keenest
from burnlab.scenarios import load_scenario, run_scenario

SMALL = {"market.items": 2, "bidders.0.count": 2, "bidders.1.count": 1}
SEARCHERS = SMALL | {"mechanisms": ["copies", "first-price"], "bidders.1.strategy.budget": 50}
LEARNERS = {"mechanisms": ["first-price"], "replications": 2, "bidders.0.count": 2}
SOLVED = LEARNERS | {
    "replications": 1,
    "market.items": 2,
    "bidders.0.strategy": {"kind": "equilibrium", "budget": 20_000},
}


def played(scenario, rounds):
    controls = Controls(scenario)
    model = SideBySide(Setup(controls.scenario(controls.first)))
    while model.running and model.played < rounds:
        model.step()
    return model


def assert_run_repeats(model, standing, folder):
    (file := folder / "saved.toml").write_text(as_toml(model.setup.scenario, standing.rounds))
    run = run_scenario(load_scenario(file))
    assert [result.to_dict() for result in standing.results] == run.to_dict()["results"]
    assert standing.presentation.finding == run.finding


@pytest.fixture(scope="module")
def searched():
    return played(load_scenario("first-look", SEARCHERS), 9)


def test_run_repeats_the_figures_and_the_plotted_history(searched, tmp_path):
    assert searched.standing().results[1].lies
    assert_run_repeats(searched, searched.standing(), tmp_path)
    assert_run_repeats(searched, searched.history[2], tmp_path)


def test_run_repeats_learners_once_they_are_reviewed(tmp_path):
    model = played(load_scenario("learning", LEARNERS), 3)
    assert "play may not have settled" in model.standing().presentation.finding
    overtaken = model.review()
    next(overtaken), next(overtaken), model.step(), list(overtaken)
    assert model.standing().results[0].remaining_gain is None
    left_off = model.review()
    next(left_off), next(left_off)  # which has reviewed one of the two replications
    list(model.review())
    assert_run_repeats(model, model.standing(), tmp_path)


def test_run_repeats_a_computed_equilibrium(tmp_path):
    model = played(load_scenario("learning", SOLVED), 2)
    assert model.standing().results[0].equilibrium == "computed"
    assert_run_repeats(model, model.standing(), tmp_path)


def test_all_mechanisms_face_the_same_people(searched):
    number, profiles = searched.profiles()
    assert number == 9
    assert np.array_equal(profiles["copies"].values, profiles["first-price"].values)


def test_the_plots_end_at_the_figures_and_dash_what_is_not_ranked(searched):
    copies, first_price = searched.standing().results
    surplus, burned, gain = plots.draw([*searched.history, searched.standing()]).axes
    assert [line.get_ydata()[-1] for line in surplus.lines] == [copies.share, first_price.share]
    assert burned.lines[1].get_ydata()[-1] == first_price.burned / first_price.optimal_welfare
    assert [line.get_ydata()[-1] for line in gain.lines] == [0, first_price.mean_gain]
    assert [line.get_linestyle() for line in surplus.lines] == ["-", "--"]
    assert views.headline(searched.standing()).count("<small>not ranked") == 1
    assert "finding none is no proof" in views.remarks(searched.standing())


def test_one_bidder_wins_and_burns_what_the_rules_say(own, markup, tmp_path):
    model = played(load_scenario(own), 1)
    assert_run_repeats(model, model.standing(), tmp_path)
    profile = model.profiles()[1]["vcg"]
    seat = Seat(profile, keenest(profile), [0], [markup])  # she has 10, and her rival 6
    (wins, there), (loses, here) = seat.at([7]), seat.at([5])
    assert (wins.worth, wins.burned, wins.utility) == (10, 6, 4)
    assert (loses.worth, loses.burned, loses.gain) == (0, 0, -4)
    assert 0 < here.left < there.left < 1
    assert 0 < there.top < here.top < 1
    assert 10 in seat.stops[0]
    outcome = views.outcome(seat.landscape, loses)
    assert "4 less than by the truth" in outcome
    for html in (outcome, views.headline(model.standing()), views.tables(model.standing())):
        assert "&lt;img" in html
        assert "<img" not in html


def test_her_slider_keeps_marginal_values_from_rising():
    scenario = {"market": {"kind": "multi-unit", "items": 2}, "mechanisms": ["vcg"]}
    profile = played(load_scenario(scenario | {"bidders": [{"count": 2}]}), 1).profiles()[1]["vcg"]
    first, second = profile.values[profile.place[0]]
    (stops,) = Seat(profile, 0, [0]).stops
    assert second <= stops[0] < first < stops[-1]


def test_a_failure_stops_the_model_and_withdraws_its_figures(own, markup):
    model = played(load_scenario(own, {"bidders.0.count": 3}), 2)
    assert model.failure.startswith(f"round 1 of {markup} failed:")
    assert (model.running, model.standing()) == (False, None)


def test_it_stops_at_the_most_rounds(own, monkeypatch):
    monkeypatch.setattr(lab_model, "MOST_ROUNDS", 2)
    model = played(load_scenario(own, {"mechanisms": ["vcg"]}), 2)
    model.step()
    assert (model.running, model.played) == (False, 2)
