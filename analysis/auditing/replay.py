"""The audit of one counterexample that an earlier audit gave."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any, NamedTuple, Self

import numpy as np

from ...agents.deviations import Case
from ...agents.deviations.variants import GAMES
from ...mechanisms.arrays import Floats
from ...mechanisms.errors import InputError, check_whole, unknown
from .auditor import Auditor
from .result import FAULTS, Audit
from .rules import DISAGREEING
from .settings import AuditSettings


class Replay(NamedTuple):
    """A `Counterexample.recipe()`. Only a market can check its values and reports."""

    kind: str
    values: list[Any]
    bidders: list[int]
    reports: list[Any]
    quota: int = 0
    seed: int | None = None
    draws: int = 0

    @classmethod
    def read(cls, recipe: Mapping[str, Any]) -> Self:
        match recipe:
            case {"kind": str(kind), "values": list(values), "bidders": list(), "reports": list()}:
                if kind not in FAULTS:
                    raise unknown("kind of replay", kind, FAULTS)
                for key, most in (("quota", 10**6), ("seed", 2**63), ("draws", 10**9)):
                    check_whole(key, recipe.get(key, 0), 0, most)
                for bidder in recipe["bidders"]:
                    check_whole("a bidder", bidder, 0, max(0, len(values) - 1))
                return cls(**{key: recipe[key] for key in cls._fields if key in recipe})
        raise InputError(
            "a replay needs the keys kind, values, bidders and reports, as an audit gives them."
        )

    def asked(self, settings: AuditSettings) -> AuditSettings:
        """The settings with the question that it answered."""
        against = self.kind if self.kind in GAMES else "lie"
        return replace(settings, against=against, identities=max(1, len(self.reports) - 1))


def audit_replay(auditor: Auditor, replay: Replay, values: Floats) -> Audit:
    game, checker, verifier, found = auditor.game, auditor.checker, auditor.verifier, None
    seed, draws = replay.seed, replay.draws
    if replay.kind == game.name:
        reports, who = game.market.check(replay.reports, "reports"), tuple(replay.bidders)
        if len(reports) != game.rows or not len(who) == len(set(who)) == game.movers:
            raise InputError("the replay's bidders and reports do not fit its values and kind.")
        case = Case(values, who, np.append(reports, [replay.quota] * (game.width - reports.size)))
        if seed is not None and draws:
            found = verifier.retest(case, seed, draws, auditor.budget)
        else:
            found = verifier.best([case], auditor.budget, auditor.budget // 10)
    elif replay.kind != DISAGREEING:
        checker.breaches = checker.breaches_at(values, seed)
    elif seed is not None and draws and checker.has_draws_and_mean:
        checker.compare_draws(values, draws, auditor.alpha, seed, screen=False)
    else:
        auditor.compare_draws([values])
    return auditor.conclude(found, ["Replayed this one case."])
