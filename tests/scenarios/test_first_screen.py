"""What every study's first screen says: its basis, the best setting, margins and long waits."""

import numpy as np
import pytest
from studies import play, table

from burnlab.analysis.report.page import presentation_report
from burnlab.analysis.studies import waiting
from burnlab.analysis.studies.points import focus
from burnlab.analysis.studies.presentation import present
from burnlab.analysis.studies.waiting_leaders import margin
from burnlab.cli.terminal import write_presentation
from burnlab.mechanisms import InputError
from burnlab.scenarios import load_scenario, run_scenario
from burnlab.scenarios.config.inputs import Inputs
from burnlab.scenarios.config.overrides import overridden, sweep_points
from burnlab.scenarios.config.scenario import draft
from burnlab.scenarios.presets.waiting import Households

PAIRS = ("correlation", "need_income", "cost_income")


def sweep(keys, **swept):
    """The ordeal's points, as a run gives them."""
    points = sweep_points(overridden(keys, {"sweep": swept}))
    return [play("ordeal", swept=values, **settings) for values, settings in points]


def drawn_correlations(**keys):
    census = Households(**keys).census(Inputs())
    rows = census.draw(100_000, np.random.default_rng(0), np.zeros(1))[1]
    found = np.corrcoef(np.log([census.value, census.cost, census.income])[:, rows])
    return found[np.triu_indices(3, 1)].tolist()


@pytest.mark.parametrize(
    "stated", [(-0.4, -0.19, 0.74), (0.4, -0.19, 0.74), (0.4, 0.28, 0.74), (1, 0.3, 0.3)]
)
def test_pairwise_correlations_all_hold_among_the_people_drawn(stated):
    keys = dict(zip(PAIRS, stated, strict=True))
    assert drawn_correlations(**keys, correlations="pairwise") == pytest.approx(stated, abs=0.01)


def test_sweeping_a_correlation_with_income_moves_nobodys_need_or_cost():
    keys = (Households(need_income=each, correlations="pairwise") for each in (-0.6, 0.28))
    first, second = (each.census(Inputs()) for each in keys)
    assert np.array_equal(first.worth, second.worth)


def test_without_that_key_a_sweep_moves_the_third_correlation_and_the_page_says_so():
    ends = [drawn_correlations(correlation=each)[2] for each in (0.8, -0.8)]
    assert ends == pytest.approx([-0.24, 0.72], abs=0.01)
    keys, swept = {"rounds": 2, "rules": ["lottery"]}, {"population.correlation": [-0.8, 0.8]}
    shown = present(sweep(keys, **swept))
    assert "with income, from -0.24 to 0.72, since" in " ".join(shown.sections[0].text)
    held = {"correlations": "pairwise", "need_income": 0}
    shown = present(sweep(keys | {"population": held}, **swept))
    assert "also moves" not in " ".join(shown.sections[0].text)
    assert any(note.endswith("of the cost of time with income 0.5.") for note in shown.notes)


def test_an_impossible_triple_is_refused_with_the_range_that_is_possible():
    for correlation, possible in ((-0.8, True), (-0.81, False), (0.51, True), (0.52, False)):
        matrix = [[1, correlation, -0.19], [correlation, 1, 0.74], [-0.19, 0.74, 1]]
        assert (np.linalg.det(matrix) > 0) == possible
    keys = {"population.correlation": 0.52, "population.correlations": "pairwise"}
    with pytest.raises(InputError, match=r"correlation must be from -0.8 to 0.51, not 0.52"):
        load_scenario("ordeal", keys)


def test_the_built_in_scenarios_take_any_correlation_and_say_what_gave_way():
    for name in ("ordeal", "appointments"):
        people = load_scenario(name, {"population.correlation": 0.8}).models[0].population
        # The largest at which the matrix's determinant is not negative.
        most = 0.8 * -0.19 + 0.6 * (1 - 0.19**2) ** 0.5
        assert drawn_correlations(**people.model_dump()) == pytest.approx(
            [0.8, -0.19, most], abs=0.01
        )
    keys = {"rounds": 2, "rules": ["lottery"], "population": people.model_dump(exclude_none=True)}
    shown = present(sweep(keys, **{"population.correlation": [0, 0.8]}))
    assert "nearest that is possible: 0.44." in " ".join(shown.sections[0].text)


@pytest.mark.parametrize("name", ["ordeal", "appointments"])
def test_the_built_in_numbers_are_those_of_the_indonesian_households(real_data, name):
    people = Households(file=str(real_data / "indonesia_applications.csv")).census(Inputs())
    logs, keys = np.log([people.value, people.cost, people.income]), draft(name).settings
    stated = [keys["population"][key] for key in (*PAIRS, "cost_spread", "income_spread")]
    measured = [*np.corrcoef(logs)[np.triu_indices(3, 1)], *logs.std(axis=1)[1:]]
    assert stated == pytest.approx(measured, abs=0.01)


@pytest.fixture
def two_kinds(tmp_path):
    """One in five values a unit at 100, and the others at 2. So the best wait is just over 2."""
    people = table(tmp_path, value=[100, 2], cost=1, count=[1, 4])
    return {"rounds": 100, "people": 20, "units": 4, "population": people}


def test_a_table_given_by_set_replaces_the_built_in_people(two_kinds):
    file = two_kinds["population"]["file"]
    overrides = {"population.file": file, "rules": ["lottery"]}
    assert load_scenario("ordeal", overrides).models[0].population == Households(file=file)
    with pytest.raises(InputError, match="replaces need"):
        load_scenario("ordeal", overrides | {"population.need": 5})


def test_the_basis_and_the_paper_follow_the_finding_on_the_page_and_in_the_terminal(
    two_kinds, capsys
):
    def basis(**keys):
        return present([play("mining", rounds=2, rules=["lottery"], **keys)])

    shown = basis(miners=[{"name": "all", "count": 2}])
    assert shown.basis.startswith("The numbers are illustrative")
    assert "Ezra, Schoepflin and Shaulker" in shown.basis
    write_presentation(shown)
    assert capsys.readouterr().out.splitlines()[1:3] == [shown.finding, shown.basis]
    assert "arXiv 2402.16972" in presentation_report("", "", type(shown)("", [], basis=shown.basis))
    people = two_kinds["population"] | {"count": 2}
    assert basis(population=people).basis.startswith("This run uses the data in people.csv.")
    assert (
        "source as: our 2024 census."
        in basis(population=people, data_source="our 2024 census").basis
    )


@pytest.mark.parametrize("study", ["mining", "bandwidth"])
def test_columns_that_a_study_does_not_use_are_named(tmp_path, study):
    people = table(tmp_path, value=[1, 2], cost=1, income=3, n=7)
    with pytest.warns(UserWarning, match="'n' was skipped"):
        shown = present([play(study, rounds=2, rules=["vcg"], population=people)])
    assert (
        shown.sections[0].text[0].startswith("Skipped in the population's table: 'n' and 'income'.")
    )


def test_a_swept_wait_is_shown_at_its_best_value_and_a_swept_fact_at_its_middle(two_kinds):
    keys = two_kinds | {"rules": ["lottery", "fixed-wait"]}
    points = sweep(keys, wait=[0, 3, 20, 30, 40])
    shown, best, second = present(points), *(p.rules["fixed-wait"] for p in points[1:3])
    assert shown.finding.startswith("Of the 5 settings tried, wait = 3 is best: fixed-wait keeps")
    assert (
        f"a clear {17 * best['served_share'] * 20:.3g} more than at the next best." in shown.finding
    )
    assert second["served_share"] == best["served_share"]
    assert shown.sections[0].title.endswith("at wait = 3")
    assert "A lower value may be better still." in present(points[1:]).finding
    assert focus(sweep(keys, units=[2, 3, 4], wait=[20, 30, 3])).swept == {"units": 3, "wait": 3}


def test_a_wait_of_nothing_is_no_rival_to_the_lottery_and_a_price_is_not_free(two_kinds):
    points = sweep(two_kinds | {"rules": ["lottery", "fixed-wait"], "wait": 0}, price=[0, 1])
    shown = present(points)
    assert shown.finding.endswith("at that setting, a free lottery leaves people best off.")
    assert "counts nothing for what a price brings in" in shown.sections[0].text[0]


def test_a_lead_within_the_noise_is_not_called_clear(two_kinds):
    # At 1.9 the many still ask for a unit. At 76 only the few do, and keep about as much in all.
    keys = two_kinds | {"rules": ["fixed-wait"]}
    assert "though not clearly more than at wait" in present(sweep(keys, wait=[1.9, 76])).finding
    idle = sweep(keys | {"rules": ["lottery"]}, wait=[1, 2])
    assert present(idle).finding.startswith("The sweep of wait changes no ranked rule's surplus.")


def test_a_swept_difficulty_of_proof_of_work_names_the_best():
    small = {"rounds": 2, "rules": ["fixed"], "minutes": {"before": 1, "attack": 1, "after": 0}}
    small |= {"service.demand": 2, "sweep": {"service.difficulty": [0, 1, 2, 10**8, 2000]}}
    run = run_scenario(load_scenario("proof-of-work", small))
    table = run.table().set_index("service.difficulty")["run_money_surplus"]
    assert f"service.difficulty = {table.idxmax()} is best" in run.finding
    assert table.idxmax() != 2
    assert "illustrative" in run.presentation.basis


def test_a_map_gives_the_lead_over_the_next_rule_that_is_no_twin(two_kinds):
    points = sweep(
        two_kinds | {"rules": ["lottery", "queue", "vcg"]}, units=[4, 8], people=[20, 21]
    )
    lottery, _, vcg = (row["money_surplus"] for row in points[0].results)
    assert margin(points[0]) == pytest.approx(1 - lottery / vcg)
    (section,) = waiting.winners_section(points, {})
    assert section.sheets[0].rows[0][1].startswith(f"queue or vcg by {1 - lottery / vcg:.0%}")


def test_a_lead_net_of_spending_is_a_share_of_the_surplus_before_it():
    people = {"need_spread": 0, "cost_spread": 0}
    keys = {"people": 2, "units": 1, "wait": 1, "unit_cost": 99, "objective": "net"}
    point = play("ordeal", rounds=2, rules=["lottery", "fixed-wait"], population=people, **keys)
    assert margin(point) == pytest.approx(10 / 100)


def test_only_the_figures_with_unreliable_intervals_are_marked(two_kinds):
    point = play("ordeal", **two_kinds, rules=["lottery"], objective="net", unit_cost=1)
    point.results[0].update(interval_reliable=False, reliable_surpluses=["money_surplus"])
    (row,) = waiting.surplus_sheet(point).rows
    assert ["?" in cell for cell in row] == [False, False, True, True, False, False]
    point.results[0]["reliable_surpluses"] = []
    assert waiting.surplus_sheet(point).rows[0][0] == "lottery ?"


def test_a_wait_past_the_key_is_flagged_and_the_best_other_rule_named(two_kinds):
    keys = two_kinds | {"rules": ["lottery", "fixed-wait"], "wait": 45}
    point = play("ordeal", **keys)
    assert [row["wait_plausible"] for row in point.results] == [True, False]
    assert point.results[1]["longest_wait"] == pytest.approx(45, rel=0.05)  # some rounds serve none
    shown = present([point])
    assert shown.finding.endswith("few could spend; without such rules, a free lottery leads.")
    assert shown.sections[0].text[0].startswith("! Some waits are over 40 hours")
    assert shown.sections[0].sheets[0].rows[1][0] == "fixed-wait !"
    assert "few could spend" not in present([play("ordeal", **keys, plausible_wait=45)]).finding


def test_indonesia_implies_865_hours_under_vcg(real_data):
    people = {"file": str(real_data / "indonesia_applications.csv")}
    # As many units as were received.
    point = play("ordeal", rounds=40, people=1971, units=72, rules=["vcg"], population=people)
    assert point.results[0]["longest_wait"] == pytest.approx(865, rel=0.02)
    shown = present([point])
    assert shown.finding.endswith("But the leader asks a wait that few could spend.")
    assert "indonesia_applications.csv" in shown.basis


def test_the_other_studies_flag_long_waits_too():
    keys = {"patients": 5, "sites": 2, "slots": 1, "rules": ["fixed-wait"], "wait": [2, 1]}
    (row,) = play("appointments", rounds=5, plausible_wait=1.5, **keys).results
    assert (row["longest_wait"], row["wait_plausible"]) == (pytest.approx(2), False)
    users = [{"name": "all", "count": 2, "value": 1e6}]
    point = play("bandwidth", rounds=2, users=users, rules=["equal-split", "vcg"])
    assert point.results[1]["longest_wait"] == pytest.approx(1e6 * (1 - 0.5**0.5), rel=1e-3)
    assert "over 3,600 seconds" in present([point]).sections[0].text[0]
