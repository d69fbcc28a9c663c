"""Finds an equilibrium by logit responses, with a falling temperature and candidates that adapt.

A report's mean allocation and payment do not depend on who makes it, so one table of candidates
serves all of a role's types. A *stage* has fixed candidates and one temperature. In each of its
steps all choose from their tables by logit, and the tables move a little towards what the
candidates then get. Such play circles round an equilibrium, so the stage ends in the mixture of
its later steps. The next stage is colder, and puts its candidates where that mixture bids.
"""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from ...mechanisms.arrays import Floats
from ..costs import scaled, stakes
from ..deviations.misreports import scattered
from .bands import Bands
from .candidates import Candidates
from .game import BayesianGame, Policy, Types, even_steps
from .policies import Logit
from .worth import Worth

# These were tuned on the games of benchmarks/equilibria.py.

#: Each stage takes so many times the steps of the one before it.
STAGES, _GROWTH = 5, 1.8
#: The first temperature. The last is this over the last stage's steps, or play would not mix.
_HOTTEST, _COOLING = 0.06, 3.0
#: A step moves a table by so many times the temperature. Longer steps make play cycle widely.
_STEP = 2.0
#: The profiles in one step, with and without a shortcut.
_PROFILES, _FEW_PROFILES = 12, 6
#: There are so many profiles for each candidate, over the square of a report's width, as a wider
#: space needs more candidates to cover it. But there are at least so many.
_PER_CANDIDATE, _LEAST_PER_CANDIDATE = 200, 10
#: A stage first measures its new candidates, on this share of the profiles of its steps.
_FIRST_MEASURE = 0.15
#: The first stage's candidates stray from the play by this share; colder ones stray less.
_SPREAD = 0.15
#: A type's noise is at least that of one with this share of the mean at stake.
_FLOOR = 0.02
#: The mixture takes tables from the steps after this share. It holds about so many numbers, but
#: within these bounds on the tables: where one type mixes, each table gives her only one bid.
_WARM_UP, _MIXED_NUMBERS, _MIXED_TABLES = 1 / 3, 200_000, (24, 256)
#: The bands of a role whose types are not independent.
_BANDS = 8
#: A market that is not linear is valued through so many valuations and allocations.
_VALUATIONS, _ALLOCATIONS = 24, 64
#: Candidates draw new bids from their ranges after so many profiles.
_REDRAWN = 16


class Stage(NamedTuple):
    candidates: int
    temperature: float
    steps: int
    profiles: int


def schedule(game: BayesianGame, budget: int) -> list[Stage]:
    """The stages that spend about `budget` evaluations."""
    each = budget / len(game.solving)
    ratio = max(_PER_CANDIDATE / game.market.width**2, _LEAST_PER_CANDIDATE)
    candidates = max(16, int(np.sqrt(each / ratio)))
    profiles = _PROFILES if game.mechanism.has_shortcut else _FEW_PROFILES
    shares = _GROWTH ** np.arange(STAGES)
    steps = shares / shares.sum() * each / (candidates * profiles * (1 + _FIRST_MEASURE))
    temperatures = np.geomspace(_HOTTEST, min(_HOTTEST, _COOLING / steps[-1]), STAGES)
    pairs = zip(temperatures.tolist(), np.ceil(steps).astype(np.int64).tolist(), strict=True)
    return [Stage(candidates, temperature, count, profiles) for temperature, count in pairs]


def play_stage(
    game: BayesianGame, policies: Sequence[Policy], stage: Stage, rng: Generator
) -> list[Policy]:
    """Every role's policy after one more stage."""
    logits = {role: _renewed(game, policies, role, stage, rng) for role in game.solving}
    history: dict[int, list[Floats]] = {role: [] for role in logits}
    room = _MIXED_NUMBERS // max(logit.tables.size for logit in logits.values())
    kept = np.linspace(_WARM_UP * stage.steps, stage.steps - 1, np.clip(room, *_MIXED_TABLES))
    kept = kept.astype(np.int64)
    rate = _STEP * stage.temperature / stage.profiles
    for step in range(stage.steps):
        current = [logits.get(role, policy) for role, policy in enumerate(policies)]
        for role, logit in logits.items():
            totals, counts = _measure(game, current, role, logit, stage.profiles, rng)
            # A band meets only some of the profiles, and so must move further on each.
            pace = np.minimum(rate * np.sqrt(len(counts)), 1 / np.maximum(counts, 1))
            tables = logit.tables + pace * (totals - counts * logit.tables)
            logits[role] = replace(logit, tables=tables)
            if step in kept:
                history[role].append(tables)
    mixed = {role: replace(logits[role], tables=np.vstack(history[role])) for role in logits}
    return [mixed.get(role, policy) for role, policy in enumerate(policies)]


def _renewed(
    game: BayesianGame, policies: Sequence[Policy], role: int, stage: Stage, rng: Generator
) -> Logit:
    """New candidates for a role, with their table against the `policies`."""
    policy, types = policies[role], game.types_with_players(role, 4 * stage.candidates, rng)
    types = types.select(np.flatnonzero(game.playing[types.groups]))
    played = game.reports(policy, types, rng)
    if isinstance(policy, Logit):
        worth, bands = policy.worth, policy.bands
        played[::2] = game.reports(policy.purer(), types, rng)[::2]  # these lie between candidates
        played = _towards_values(game, played, types.values, rng)
        played = _by_importance(played, policy.choose(types, rng)[1], rng)
    else:  # nothing is known yet, so cover all that lies below her values
        shares = rng.random((len(played), 1)) * np.sqrt(rng.random(played.shape))
        played = np.vstack([played[::4], types.values * shares**game.market.money])
        worth = _worth(game, policies, role, types, rng)
        bands = Bands.of_role(game, role, _BANDS, rng)
    spread = _SPREAD * (stage.temperature / _HOTTEST) ** 0.25
    candidates = Candidates.around(game.mechanism, types, played, stage.candidates, spread, rng)
    logit = Logit(game.mechanism, candidates, worth, bands, np.empty(0), stage.temperature)
    profiles = int(_FIRST_MEASURE * stage.steps * stage.profiles) + 1
    totals, counts = _measure(game, policies, role, logit, profiles, rng)
    overall = totals.sum(axis=0) / profiles
    logit = replace(logit, tables=np.where(counts, totals / np.maximum(counts, 1), overall)[None])
    return replace(logit, floor=_FLOOR * float(logit.choose(types, rng)[1].mean()))


def _towards_values(game: BayesianGame, played: Floats, values: Floats, rng: Generator) -> Floats:
    """Half of the reports, moved part of the way to the same offer in the shape of her values.

    A candidate that she shares with many fits her highest values, and this fits the rest.
    """
    offers, own = (stakes(game.mechanism, rows) for rows in (played, values))
    shaped = scaled(game.market, values, np.divide(offers, own, np.ones(len(own)), where=own > 0))
    parts = np.maximum(rng.uniform(-1, 1, (len(own), 1)), 0) * np.sqrt(rng.random(played.shape))
    return np.asarray(played + parts * (shaped - played))


def _by_importance(played: Floats, at_stake: Floats, rng: Generator) -> Floats:
    """The reports, and as many again in proportion to what their bidders have at stake."""
    ends = at_stake.cumsum()
    marks = (np.arange(len(ends)) + rng.random()) / len(ends) * ends[-1]
    return np.vstack([played, played[ends.searchsorted(marks)]])


def _measure(
    game: BayesianGame,
    policies: Sequence[Policy],
    role: int,
    logit: Logit,
    profiles: int,
    rng: Generator,
) -> tuple[Floats, Floats]:
    """The sum of each candidate's summaries in each band, shaped as a table, and their numbers."""
    situations = game.situations(policies, role, profiles, rng)
    by_band = logit.bands.rows(situations.values)
    totals = np.zeros((len(by_band), logit.worth.size, len(logit.candidates.offers)))
    for band, rows in enumerate(by_band):
        for start in range(0, len(rows), _REDRAWN):
            reports, some = logit.candidates.draw(game.mechanism, rng), rows[start:][:_REDRAWN]
            totals[band] += game.totals(situations, some, reports, logit.worth, rng).T
    return totals, np.array([[[len(rows)]] for rows in by_band], np.float64)


def _worth(
    game: BayesianGame, policies: Sequence[Policy], role: int, types: Types, rng: Generator
) -> Worth:
    """If the market is not linear, the references are some of her types and of what she can win."""
    market = game.market
    if market.linear:
        return Worth.linear(market)
    situations = game.situations(policies, role, _REDRAWN, rng)
    reports = market.project(scattered(types.values, _ALLOCATIONS, market, rng))
    won = [game.outcomes(situations, row, reports, row)[0] for row in range(_REDRAWN)]
    distinct = np.unique(np.vstack(won), axis=0)
    valuations = types.values[even_steps(len(types.values), _VALUATIONS, rng)]
    return Worth(market, valuations, rng.permutation(distinct)[:_ALLOCATIONS])
