"""Options and helpers that the tests of the audit on deployed mechanisms share."""

import json

from burnlab.analysis import audit
from burnlab.mechanisms import UnitDemand

ONE = {"items": 1, "bidders": 3, "budget": 400}
CENTS = {"step": 0.01, "max_bid": 100}
TWO_UNITS = UnitDemand(1, supply=2)


def kinds(result):
    return [found.kind for found in result.violations]


def replayed(function, found, **options):
    return audit(function, replay=json.loads(json.dumps(found.recipe())), **options)
