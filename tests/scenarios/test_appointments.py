import json
from itertools import product

import numpy as np
import pytest
from studies import near, play

from burnlab.agents.equilibria.sites import clearing_waits, settle_claims
from burnlab.mechanisms import InputError
from burnlab.scenarios.presets.appointments import Appointments

#: Everyone's visit at an ideal site is worth one hour.
ALIKE = {"need": 2.0, "need_spread": 0.0, "cost": 2.0, "cost_spread": 0.0}


def played(rounds, **keys):
    keys = {"patients": 6, "sites": 3, "slots": 1} | keys
    return play("appointments", rounds=rounds, **keys)


@pytest.fixture(scope="module")
def crowded():
    return played(50, c=2.5, slots=[2, 1, 1])


def test_equal_sites_meet_the_closed_forms():
    point = played(120, spread=1, population=ALIKE, rules=["lottery", "favourites"])
    lottery, favourites = point.results
    # The three who book choose among 3, 2 and 1 sites.
    assert near(lottery, "surplus", 3 / 4 + 2 / 3 + 1 / 2)
    assert near(lottery, "first_choice_rate", (1 + 2 / 3 + 1 / 3) / 6)
    assert near(favourites, "surplus", 3 * (1 - (2 / 3) ** 6) * 3 / 4)
    assert near(favourites, "unused", 3 * (2 / 3) ** 6)


def test_subset_vcg_keeps_the_optimum_over_the_harmonic_number_and_c_is_as_asked(crowded):
    row = crowded.results[-1]
    assert near(row, "surplus", row["optimal_welfare"] / 2.45)
    assert near(row, "measured_c", 2.5)


def test_the_accounts_add_up(crowded):
    rounds = crowded.tables["rounds"]
    assert np.allclose(rounds["served"] + rounds["unused"], 4)
    assert (rounds["first_choice"] <= rounds["served"] + 1e-12).all()
    assert (rounds["welfare"] <= rounds["optimal_welfare"] * (1 + 1e-12)).all()
    for name, columns in (("sites", ["served", "burned", "unused"]), ("groups", ["surplus"])):
        sums = crowded.tables[name].groupby(["mechanism", "round"], sort=False)[columns].sum()
        assert np.allclose(sums, rounds[columns])
    json.dumps(crowded.results, allow_nan=False)
    assert "patients best off" in Appointments.present([crowded]).finding


def test_a_given_wait_is_what_each_site_asks():
    (row,) = played(10, wait=[0.5, 0.25, 0], population=ALIKE, rules=["fixed-wait"]).results
    waits = [row[f"site.{site}.hours_per_recipient"] for site in (1, 2, 3)]
    assert waits == pytest.approx([0.5, 0.25, 0])


@pytest.mark.parametrize("unit", [1e-9, 1, 1e12])
def test_clearing_waits_meet_the_closed_form(unit):
    # With uniform values at two equal sites, a share 1 - w^2 of patients book.
    bids = unit * np.random.default_rng(0).random((20_000, 2))
    waits = clearing_waits(bids, np.array([18, 18]), 100) / unit
    assert waits == pytest.approx([0.8, 0.8], abs=0.01)
    assert clearing_waits(bids, np.array([60, 60]), 100).tolist() == [0, 0]


def test_claims_answer_the_odds_that_they_create():
    bids = np.random.default_rng(0).random((5000, 2)) * [3, 1]
    slots = np.array([2, 1])
    claims = settle_claims(bids, slots, 5)
    shares = np.bincount((bids * claims.odds).argmax(axis=1)) / len(bids)
    odds = sum(
        shares[list(rivals)].prod() * np.minimum(1, slots / (1 + np.bincount(rivals, minlength=2)))
        for rivals in product((0, 1), repeat=4)
    )
    assert claims.odds == pytest.approx(odds, abs=0.002)
    assert claims.gain < 1e-5


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"c": 4}, "from 1 to sites"),
        ({"slots": [1, 2]}, "2 numbers for 3 sites"),
    ],
)
def test_bad_keys_are_refused(keys, message):
    with pytest.raises(InputError, match=message):
        played(1, **keys)
