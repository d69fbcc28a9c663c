"""Equilibria: closed forms, and numerical ones for a queue and for claims on sites."""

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
