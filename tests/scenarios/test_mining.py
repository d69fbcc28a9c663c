import json

import pytest
from studies import play

from burnlab.analysis.report.page import Recipe, presentation_report
from burnlab.mechanisms import InputError
from burnlab.scenarios.config.inputs import Inputs
from burnlab.scenarios.presets.mining import Mining

COSTS = [1, 1.2, 1.5, 2.5]
MINERS = [{"name": f"m{i}", "cost": cost} for i, cost in enumerate(COSTS)]


def played(inputs=None, **keys):
    return play("mining", inputs, rounds=2, **keys)


def results(inputs=None, **keys):
    return played(inputs, **keys).rules


@pytest.mark.parametrize("reward", [1e-9, 1, 1e12])
def test_the_known_tullock_equilibrium(reward):
    found = results(miners=[miner | {"value": reward} for miner in MINERS])["tullock"]
    shares = [max(0, 1 - cost / 1.85) for cost in COSTS]
    assert [found[f"m{i}.block_share"] for i in range(4)] == pytest.approx(shares)
    assert found["money_burned"] / reward == pytest.approx(0.62966, abs=5e-6)
    assert found["burned"] / reward == pytest.approx(0.54054, abs=5e-6)
    assert found["herfindahl"] == pytest.approx(1 - 0.62966, abs=5e-6)
    assert (found["majority"], found["active"]) == (2, 3)


def test_the_alternatives_have_their_closed_forms():
    found = results(miners=MINERS)
    assert found["subset-vcg"]["surplus"] == pytest.approx(12 / 25)  # W / H_4
    assert found["vcg"]["burned"] == pytest.approx(1 / 1.2)
    assert found["all-pay"]["surplus"] == pytest.approx(found["vcg"]["surplus"])
    assert found["lottery"]["money_surplus"] == pytest.approx(1)
    assert found["lottery"]["majority"] == 3
    # With r = 4, half of the copies at level 3 have no holder, and three quarters at level 4.
    assert found["copies"]["unawarded"] == pytest.approx((1 / 2 + 3 / 4) / 5)
    empty = {rule: row["empty_identity"] for rule, row in found.items()}
    assert empty == pytest.approx(
        {"tullock": 0, "all-pay": 0, "vcg": 0, "lottery": 1 / 5, "subset-vcg": 12 / 137}
        | {"copies": (1 / 8 + 1 / 16 + 1 / 32) / 6}
    )


def test_equal_miners_get_equal_shares_under_every_rule():
    found = results(miners=[{"name": "all", "count": 5}])
    assert [row["herfindahl"] for row in found.values()] == pytest.approx([0.2] * 6)
    assert found["tullock"]["burn_share"] == pytest.approx(4 / 5)


def test_a_table_replaces_the_sampled_miners(tmp_path):
    (tmp_path / "m.csv").write_text("value,cost\n0,1\n" + "".join(f"1,{c}\n" for c in COSTS))
    point = played(Inputs(tmp_path), population={"file": "m.csv"})
    json.dumps(point.results, allow_nan=False)
    assert point.results[0]["burned"] == pytest.approx(1 / 1.85)
    assert "63.0%" in presentation_report("", "", Mining.present([point]), Recipe("", "", {}))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("value,cost\n1,1\n", "from 2"),
        ("value,cost,count\n1,1,2\n1,2,5\n", "population.count"),
        ("value,cost,limit\n1,1,2\n1,2,5\n", "has a limit"),
        ("value,cost\n0,1\n0,2\n", "every value is 0"),
    ],
)
def test_a_table_that_does_not_fit_is_refused(tmp_path, text, message):
    (tmp_path / "m.csv").write_text(text)
    with pytest.raises(InputError, match=message):
        played(Inputs(tmp_path), population={"file": "m.csv"})


def test_a_table_beside_sampled_miners_is_refused():
    with pytest.raises(InputError, match="replaces miners"):
        played(population={"file": "m.csv"}, miners=[{"name": "farm", "count": 2}])
