"""Which built-in mechanism withstands which deviation.

The first argument is each audit's budget. Any others name the columns to measure.
"""

import sys

from burnlab.agents.deviations.variants import GAMES
from burnlab.analysis import audit
from burnlab.mechanisms import MECHANISMS, Divisible, InputError, MultiUnit, UnitDemand
from burnlab.scenarios import load_mechanism

#: A mechanism runs in the first of these that it takes, with three bidders or else two.
MARKETS = {
    "2 items": UnitDemand(2),
    "2 units": MultiUnit(2),
    "1 item": UnitDemand(1),
    "2 goods": Divisible(2),
}
PARAMETERS = {"posted-price": {"price": 0.3}, "bayesian-optimal": {"prior": "uniform"}}
#: Each column's options for the audit.
COLUMNS = {name: {"against": name} for name in GAMES}
COLUMNS["all-burned"] = {"against": "auctioneer", "kept": 0}


def setting(name):
    for label, market in MARKETS.items():
        for bidders in (3, 2):
            if not MECHANISMS[name].objection(market, bidders):
                return label, market, bidders
    sys.exit(f"{name} takes none of the markets; add one to MARKETS.")


def cell(mechanism, bidders, options, budget):
    try:
        result = audit(mechanism, bidders=bidders, budget=budget, **options)
    except InputError as error:
        print(error, file=sys.stderr)
        return "n/a"
    return (
        "**gains**" if any(found.kind == result.against for found in result.violations) else "none"
    )


def main(budget, columns):
    print(f"| Mechanism | Bidders, goods | {' | '.join(columns)} |")
    print(f"|---|---|{'---|' * len(columns)}")
    for name in MECHANISMS:
        label, market, bidders = setting(name)
        mechanism = load_mechanism(name, market, PARAMETERS.get(name))
        cells = " | ".join(cell(mechanism, bidders, COLUMNS[each], budget) for each in columns)
        print(f"| `{name}` | {bidders}, {label} | {cells} |", flush=True)


if __name__ == "__main__":
    main(int(sys.argv[1]) if sys.argv[1:] else 20_000, sys.argv[2:] or list(COLUMNS))
