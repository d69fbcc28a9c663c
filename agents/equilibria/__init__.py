"""Equilibria: closed forms, a solver for any mechanism, and those of the studies' own rules.

To read the solver, start at `strategy`, which poses a `solution.Problem`. That sorts the bidders
into the `roles` of a `game`, and makes a `solver.Attempt` from each start. An attempt runs the
`dynamics`, in which `policies` choose among `candidates`, and ends with the `judge`.
"""

from .closed_forms import (
    Contest,
    SymmetricEquilibrium,
    all_pay_bids,
    first_price_bids,
    tullock_equilibrium,
)

__all__ = [
    "Contest",
    "SymmetricEquilibrium",
    "all_pay_bids",
    "first_price_bids",
    "tullock_equilibrium",
]
