"""Every study's report survives a rule that serves nobody."""

import json
import re

import pytest

from burnlab.scenarios import load_scenario, run_scenario
from burnlab.scenarios.studies import STUDIES

NOBODY = {"rules": ["mine.py:nobody"]}
KEYS = {
    "ordeal": NOBODY | {"people": 8, "units": 2},
    "appointments": NOBODY | {"patients": 5, "sites": 2, "slots": 1},
    "mining": NOBODY | {"miners": [{"name": "all", "count": 5, "cost_spread": 0.5}]},
    "bandwidth": NOBODY | {"users": [{"name": "all", "count": 4, "value_spread": 0.5}]},
    # No request is worth a puzzle of the default difficulty.
    "proof-of-work": {
        "rules": ["fixed"],
        "service": {"capacity": 5, "demand": 2},
        "minutes": {"before": 1, "attack": 1, "after": 1},
        "attacker": {"strategy": "best-response", "budget": 10},
        "clients": {"strategy": "best-response"},
        "devices": [{"name": "phone", "speed": 200}],
    },
}


@pytest.mark.parametrize("study", STUDIES)
def test_the_report_is_drawn_when_the_only_rule_serves_nobody(study, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    code = "def nobody(bids, supply):\n    return 0 * bids[:, : len(supply)], 0 * bids[:, 0]\n"
    (tmp_path / "mine.py").write_text(code)
    run = run_scenario(load_scenario({"study": study, "rounds": 2} | KEYS[study]), "out")
    (row,) = (result.to_dict() for result in run.results)
    assert row["welfare"] == 0
    json.dumps(row, allow_nan=False)
    page = (tmp_path / "out" / "report.html").read_text(encoding="utf-8")
    assert "<img" in page
    assert ("no client found a puzzle worth solving" in page) == (study == "proof-of-work")
    assert not re.search(r"\b(nan|inf|None)\b", re.sub(r"<[^>]*>", " ", page))
