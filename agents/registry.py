"""The built-in strategies, by name."""

from ..mechanisms.errors import unknown
from .learning import FictitiousPlay, NoRegret
from .strategies import (
    BestResponse,
    Coalition,
    Equilibrium,
    Overbid,
    RiskAverse,
    Shade,
    Strategy,
    Sybil,
    Truthful,
)

STRATEGIES: dict[str, type[Strategy]] = {
    strategy.name: strategy
    for strategy in (
        Truthful,
        Shade,
        Overbid,
        BestResponse,
        Sybil,
        Coalition,
        RiskAverse,
        FictitiousPlay,
        NoRegret,
        Equilibrium,
    )
}


def as_strategy(given: Strategy | str) -> Strategy:
    if isinstance(given, Strategy):
        return given
    if given not in STRATEGIES:
        raise unknown("strategy", given, STRATEGIES)
    return STRATEGIES[given]()
