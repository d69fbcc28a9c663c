"""The audit of one given profile: a search of its deviations, or the replay of one."""

from dataclasses import replace

import numpy as np
from numpy.random import Generator

from ...agents.deviations import Case, Game, MeasuredGain, Who
from ...agents.deviations.search import MOST_PROPOSED, best_response, propose
from ...mechanisms import InputError
from ...mechanisms.arrays import Floats
from ..report.words import counted
from .auditor import Auditor
from .blocks import count_movers, some_movers
from .result import Audit
from .rules import DISAGREEING
from .settings import Replay
from .shrink import shrink_case

#: The evaluations that are worth spending on one bidder: the fewest and most, and on draws.
_LEAST_EXACT, _MOST_EXACT, _LEAST_SAMPLED = 300, 5000, 2000
#: A search without the shortcut solves each profile afresh, and at most so many numbers in all.
_MOST_PLAIN_CELLS = 200_000
#: The size of the lie is the answer here, so a rounder report may lose only this share of the gain.
_EXACT_LOSS, _SAMPLED_LOSS = 1e-3, 0.03


def audit_profile(auditor: Auditor, values: Floats) -> Audit:
    """Search each bidder's or pair's deviations, and simplify the best that is confirmed."""
    game, verifier, rng = auditor.game, auditor.verifier, auditor.rng
    movers = _choose_movers(game, values, auditor.budget, rng)
    verifier.slots, each = MOST_PROPOSED * len(movers) + 1, auditor.budget // len(movers)
    auditor.compare_draws([values])
    confirmed: dict[Who, MeasuredGain] = {}
    for who in movers:
        if found := verifier.best(_proposals(game, values, who, each, rng), each // 2, each // 2):
            confirmed[who] = found
        auditor.show_progress()

    if best := max(confirmed.values(), key=lambda found: found.gain, default=None):
        until = game.evaluations + min(max(auditor.budget // 8, 200), 4 * each)
        keep = 1 - (_EXACT_LOSS / 2 if game.exact else _SAMPLED_LOSS)
        case = shrink_case(game, best, until, rng, keep=keep, values_too=False)
        simple = verifier.best([case], each // 2, each // 2)
        if simple and (simple.draws or simple.gain >= (1 - _EXACT_LOSS) * best.gain):
            # Two estimates of one gain would only puzzle, and the larger of them is biased.
            confirmed[case.who] = simple if simple.draws or simple.gain > best.gain else best
            best = simple

    gains = np.zeros(len(values))
    for who, found in confirmed.items():
        np.maximum.at(gains, list(who), found.gain)
    subjects = counted(len(movers), "pair" if game.movers > 1 else "bidder")
    account = [f"Searched the deviations of {subjects} on this one profile."]
    if len(movers) < (total := count_movers(game)):
        enough = total * least_budget(game)
        account.append(f"That is a sample of {total:,}. A budget of {enough} searches all.")
    result, searched = auditor.conclude(best, account, len(movers)), (*np.unique(movers).tolist(),)
    return replace(result, max_gain=float(gains.max()), gains=(*gains.tolist(),), searched=searched)


def audit_replay(auditor: Auditor, replay: Replay, values: Floats) -> Audit:
    """Test again just what an earlier audit found on `values`."""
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


def least_budget(game: Game) -> int:
    """What the search of one bidder or pair takes."""
    return _LEAST_EXACT if game.exact else _LEAST_SAMPLED


def _choose_movers(game: Game, values: Floats, budget: int, rng: Generator) -> list[Who]:
    """Everyone, if the budget allows. If not, up to half are winners, who are rare in a crowd."""
    most = max(1, budget // least_budget(game))
    drawn = some_movers(game, most, rng)
    if not game.any_values:
        return drawn
    # This also shows a broken rule on these very bids, if it can be.
    allocation, _ = game.evaluate(game.mechanism, values[None], [0])
    if game.movers > 1 or most >= game.bidders:
        return drawn
    winners = rng.permutation(np.flatnonzero(allocation[0, 0].any(axis=1)))[: (most + 1) // 2]
    chosen = dict.fromkeys([*winners.tolist(), *rng.permutation(drawn).ravel().tolist()])
    return [(bidder,) for bidder in sorted(list(chosen)[:most])]


def _proposals(game: Game, values: Floats, who: Who, budget: int, rng: Generator) -> list[Case]:
    if type(game) is not Game or not game.mechanism.has_shortcut:
        searching = min(budget, _MOST_EXACT) if game.exact else budget // 2
        return propose(game, values, who, searching, rng)
    quick, tolerance = int(np.clip(budget, 50, _MOST_EXACT)), max(game.tolerance / 1000, 1e-12)
    response = best_response(game.mechanism, values, who[0], rng, budget=quick, tolerance=tolerance)
    game.evaluations += response.evaluations
    cases = [Case(values, who, response.report)] if response.gain else []
    # The shortcut's checks are a sample, so spend what is left on a search of the real solver.
    left = min(budget - response.evaluations, _MOST_PLAIN_CELLS // values.size, _MOST_EXACT)
    if game.exact and left >= _LEAST_EXACT:
        cases += propose(game, values, who, left, rng)
    return cases
