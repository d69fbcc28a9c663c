"""The mechanisms of docs/how-to/audit-how-to.md, each with the terms on which it is audited."""

import sys
from pathlib import Path

from .specimen import Specimen, Witness

sys.path.append(str(Path(__file__).parents[2] / "examples" / "audit"))
import ad_slots
import behind_a_pipe
import double_auction
import fee_market
import procurement
import school_choice


def _pair(name, truthful, faulty, lie: Witness, supply=None, **terms) -> list[Specimen]:
    """Both versions, at the sizes of the profile on which the faulty one has a `lie`."""
    facts = {"bidders": len(lie.values), "items": len(lie.report), "supply": supply, "terms": terms}
    return [
        Specimen(f"{name}-truthful", truthful, truthful.__doc__, **facts),
        Specimen(f"{name}-faulty", faulty, faulty.__doc__, truthful=False, witness=lie, **facts),
    ]


def _one_item(values: list[float], bidder: int, report: float, gain: float) -> Witness:
    return Witness(tuple((value,) for value in values), bidder, (report,), gain)


DEPLOYED = [
    *_pair(
        "ad-slots",
        ad_slots.vcg,
        ad_slots.next_price,
        # She drops from the first slot, at 9 a click, to the second, at 1.
        _one_item([10, 9, 1, 0], 0, 5, gain=0.4 * (10 - 1) - 0.5 * (10 - 9)),
        feasible=ad_slots.one_slot_each,
    ),
    *_pair(
        "double-auction",
        double_auction.trade_reduction,
        double_auction.midpoint,
        # The only buyer moves the midpoint towards the ask of 2.
        _one_item([10, 0, 0, 2, 20, 20], 0, 4, gain=(10 + 2) / 2 - (4 + 2) / 2),
        sellers=3,
    ),
    *_pair(
        "procurement",
        procurement.first_rejected,
        procurement.last_accepted,
        # The last winner sets her own price.
        _one_item([10, 20, 50, 90], 1, 40, gain=40 - 20),
        supply=2,
        sellers=4,
        step=1,
        max_bid=100,
    ),
    *_pair(
        "school-choice",
        school_choice.deferred_acceptance,
        school_choice.immediate_acceptance,
        # While she asks in vain for school 0, student 2 takes school 1, where she had priority.
        Witness(((3, 2, 1), (3, 2, 1), (0, 3, 0), (0, 0, 0)), 1, (2, 3, 1), gain=2 - 1),
    ),
    *_pair(
        "fee-market",
        fee_market.fixed_tip,
        fee_market.lowest_included,
        # The lowest in a full block sets her own fee.
        _one_item([30, 20, 0, 0], 1, 10, gain=20 - 10),
        supply=2,
        max_bid=50,
    ),
    *_pair(
        "pipe",
        behind_a_pipe.second_price,
        behind_a_pipe.forgetful,
        # No bid comes before hers, so she wins for nothing.
        _one_item([5, 8, 0, 0], 0, 9, gain=5),
        step=0.01,
        max_bid=100,
    ),
]
