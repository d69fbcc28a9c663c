import json

import numpy as np
import pytest
from studies import play

from burnlab.analysis.report.page import Recipe, presentation_report
from burnlab.mechanisms import InputError
from burnlab.scenarios.config.inputs import Inputs
from burnlab.scenarios.presets.bandwidth import Bandwidth, clearing_price


def played(inputs=None, **keys):
    return play("bandwidth", inputs, rounds=2, **keys)


def results(inputs=None, **keys):
    return played(inputs, **keys).rules


@pytest.mark.parametrize("unit", [1e-9, 1, 1e12])
def test_two_users_with_square_roots(tmp_path, unit):
    # They bid 3 and 4 seconds, so the best shares are 9/25 and 16/25, and are worth 5.
    rows = f"value,cost,group,weight\n{6 * unit},{2 * unit},a,3\n{4 * unit},{unit},b,1\n"
    (tmp_path / "u.csv").write_text(rows)
    found = results(Inputs(tmp_path), population={"file": "u.csv"})
    vcg, half = found["vcg"], 7 / np.sqrt(2)
    assert vcg["optimal_welfare"] == pytest.approx(5)
    assert (vcg["a.rate"], vcg["b.rate"]) == pytest.approx((360, 640))
    assert (vcg["a.delay"], vcg["b.delay"]) == pytest.approx((0.8, 1.2))
    assert (vcg["money_surplus"] / unit, vcg["need_surplus"] / unit) == pytest.approx((4, 8))
    assert found["equal-split"]["surplus"] == pytest.approx(half)
    assert found["restricted-capacity"]["surplus"] == pytest.approx((3 + half) / 2)
    assert found["subset-vcg"]["surplus"] == pytest.approx(5 / 1.5)
    assert found["posted-price"]["a.rate"] == pytest.approx(360)
    assert found["posted-price"]["burned"] == pytest.approx(2.5)


def test_a_posted_price_is_in_seconds_for_each_megabit():
    # Each asks for the share x at which 1 / (2 sqrt x) is 100 * 0.02, which is 1/16.
    found = results(users=[{"name": "u", "count": 2}], link={"capacity": 100, "price": 0.02})
    assert found["posted-price"]["idle"] == pytest.approx(7 / 8)
    assert found["posted-price"]["delay"] == pytest.approx(0.02 * 100 / 16)


@pytest.mark.parametrize("exponent", [0.01, 0.4, 0.99])
def test_demand_at_the_clearing_price_is_the_whole_link(exponent):
    bids = np.array([3e9, 0, 2.9e9, 1e8])
    demand = (exponent * bids / clearing_price(bids, exponent)) ** (1 / (1 - exponent))
    assert demand.sum() == pytest.approx(1)


def test_sampled_users_meet_the_proved_figures_and_the_report_is_drawn():
    users = [{"name": n, "count": 6, "value_spread": 1, "cost_spread": 1} for n in ("a", "b")]
    point = played(users=users)
    found = {
        row["mechanism"]: row for row in json.loads(json.dumps(point.results, allow_nan=False))
    }
    share = 1 / sum(1 / k for k in range(1, 13))
    assert found["subset-vcg"]["share"] == pytest.approx(share, rel=0.05)  # it is sampled
    assert found["restricted-capacity"]["share"] >= 1 / (2 * 5)
    # Only the last of five levels idles the link: twelve users fill 12/16 of it.
    assert found["restricted-capacity"]["idle"] == pytest.approx(1 / 4 / 5)
    for row in found.values():
        assert row["a.throughput"] + row["b.throughput"] == pytest.approx(1000 * (1 - row["idle"]))
    assert "5.0%" in presentation_report("", "", Bandwidth.present([point]), Recipe("", "", {}))


def test_an_absurd_run_is_refused():
    model = Bandwidth(study="bandwidth", rounds=100_000, users=[{"name": "u", "count": 10_000}])
    with pytest.raises(InputError, match="hours"):
        model.check(Inputs())


def test_at_the_default_price_demand_fills_the_link_in_half_of_all_draws():
    users = [{"name": "all", "count": 3, "value_spread": 1}]
    model = Bandwidth(study="bandwidth", rules=["posted-price"], users=users)
    idle = model.play(range(100), Inputs())["rounds"]["idle"]
    assert (idle == 0).mean() == pytest.approx(0.5, abs=0.15)
