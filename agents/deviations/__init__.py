"""The search for profitable deviations of every kind, and the test that confirms one."""

from .evidence import Finding, Judge
from .game import Case, Coalition, Game
from .menu import Lead, Menu
from .variants import Bayesian, OutOfClass, RiskAverse, Sybil

GAMES: dict[str, type[Game]] = {
    game.name: game for game in (Game, Sybil, Coalition, RiskAverse, OutOfClass, Bayesian)
}

__all__ = [
    "GAMES",
    "Bayesian",
    "Case",
    "Coalition",
    "Finding",
    "Game",
    "Judge",
    "Lead",
    "Menu",
    "OutOfClass",
    "RiskAverse",
    "Sybil",
]
