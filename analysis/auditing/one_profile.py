"""The audit of one given profile: a search of its deviations, or the replay of one."""

from dataclasses import replace

import numpy as np
from numpy.random import Generator

from ...agents.deviations import Case, Game, MeasuredGain, Who
from ...agents.deviations.search import MOST_PROPOSED, best_response, propose
from ...mechanisms import Custom, InputError
from ...mechanisms.arrays import Floats
from ..report.words import counted
from .auditor import Auditor
from .blocks import count_movers, some_movers
from .result import Audit
from .rulebook import DISAGREEING, Rulebook
from .settings import Replay
from .thresholds import thresholds

#: The evaluations that are worth spending on one bidder: the fewest and most, and on draws.
_LEAST_EXACT, _MOST_EXACT, _LEAST_SAMPLED = 300, 5000, 2000
#: A search without the shortcut solves each profile afresh, and at most so many numbers in all.
_MOST_PLAIN_CELLS = 200_000
#: The size of the lie is the answer here, so a rounder report may lose only this share of the gain.
_EXACT_LOSS, _SAMPLED_LOSS = 1e-3, 0.03
#: Bids at thresholds get up to this part of a bidder's budget, on top of it.
_SPECIAL_PART = 4
#: Where bids have no step, a bid just beside a threshold differs from it by this share.
_BESIDE = 1e-7


def audit_profile(auditor: Auditor, values: Floats) -> Audit:
    """Search each bidder's or pair's deviations, and simplify the best that is confirmed."""
    game, verifier, rng = auditor.game, auditor.verifier, auditor.rng
    movers = _choose_movers(game, values, auditor.budget, rng)
    verifier.slots, each = MOST_PROPOSED * len(movers) + 1, auditor.budget // len(movers)
    auditor.compare_draws([values])
    confirmed: dict[Who, MeasuredGain] = {}
    numbers = _special_bids(game, values)
    for who in movers:
        cases = _proposals(auditor, values, who, each)
        cases += _at_special_bids(game, values, who, numbers, each // (_SPECIAL_PART * game.cost))
        if found := verifier.best(cases, each // 2, each // 2):
            confirmed[who] = found
        auditor.show_progress()

    if best := max(confirmed.values(), key=lambda found: found.gain, default=None):
        until = game.evaluations + min(max(auditor.budget // 8, 200 * game.cost), 4 * each)
        keep = 1 - (_EXACT_LOSS / 2 if game.exact else _SAMPLED_LOSS)
        case = auditor.simpler(best, until, keep, values_too=False)
        simple = verifier.best([case], each // 2, each // 2)
        if simple and (simple.draws or simple.gain >= (1 - _EXACT_LOSS) * best.gain):
            # Two estimates of one gain would only puzzle, and the larger of them is biased.
            confirmed[case.who] = simple if simple.draws or simple.gain > best.gain else best
            best = simple

    if not game.movers:
        result = auditor.conclude(
            best, ["Searched the auctioneer's false bids on this one profile."]
        )
        return replace(result, max_gain=confirmed[()].gain if best else 0.0)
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
        reports, who = game.market.check(replay.reports, "reports").copy(), tuple(replay.bidders)
        if len(reports) != game.rows or not len(who) == len(set(who)) == game.movers:
            raise InputError("the replay's bidders and reports do not fit its values and kind.")
        present = (np.arange(game.rows) < game.movers) | (game.market.scale(reports) > 0)
        checker.suspects = True
        reports[present] = game.domain.check(reports[present], game.market.money, "reports")
        case = Case(values, who, np.append(reports, [replay.quota] * (game.width - reports.size)))
        if seed is not None and draws and not replay.enumerated:
            found = verifier.retest(case, seed, draws, auditor.budget)
        else:
            found = verifier.best([case], auditor.budget, auditor.budget // 10)
    elif replay.kind != DISAGREEING:
        checker.breaches = checker.breaches_at(values, None if game.enumerates else seed)
    elif seed is not None and draws and checker.has_draws_and_mean:
        checker.compare_draws(values, draws, auditor.alpha, seed, screen=False)
    else:
        auditor.compare_draws([values])
    return auditor.conclude(found, ["Replayed this one case."])


def uses_shortcut(game: Game, rulebook: Rulebook) -> bool:
    """A mechanism's shortcut knows only one buyer's lies, among all bids, and its own supply."""
    usual = type(game) is Game and not (game.domain.restricted or rulebook.replaces_supply)
    return usual and game.mechanism.has_shortcut


def least_budget(game: Game) -> int:
    """What the search of one bidder or pair takes."""
    return _LEAST_EXACT * game.cost if game.exact else _LEAST_SAMPLED


def _choose_movers(game: Game, values: Floats, budget: int, rng: Generator) -> list[Who]:
    """Everyone, if the budget allows. If not, up to half are winners, who are rare in a crowd."""
    most = max(1, budget // least_budget(game))
    drawn = some_movers(game, most, rng)
    if not game.any_values:
        return drawn
    # This also shows a broken rule on these very bids, if it can be.
    allocation, _ = game.evaluate(game.mechanism, values[None], [0])
    if game.movers != 1 or most >= game.bidders:
        return drawn
    winners = rng.permutation(np.flatnonzero(allocation[0, 0].any(axis=1)))[: (most + 1) // 2]
    chosen = dict.fromkeys([*winners.tolist(), *rng.permutation(drawn).ravel().tolist()])
    return [(bidder,) for bidder in sorted(list(chosen)[:most])]


def _special_bids(game: Game, values: Floats) -> Floats:
    """Bids on and just beside the numbers in the user's code; with a step, beside all bids too."""
    step, money = game.domain.step, game.market.money > 0
    if not game.exact or not (step or isinstance(game.mechanism, Custom)):
        return np.empty(0)
    numbers = np.array(thresholds(game, [values, game.valid(values * 0.7**money)]))
    if step:
        numbers = np.append(numbers, np.unique(values[:, money])[::-1])
    return np.ravel(numbers[:, None] + np.outer(step or _BESIDE * numbers, [0, 1, -1]))


def _at_special_bids(game: Game, values: Floats, who: Who, bids: Floats, most: int) -> list[Case]:
    """The best deviation that changes one number to one of `bids`, if it gains. It tries `most`."""
    honest, columns = game.honest(values, who), np.flatnonzero(game.money)
    which, column = np.divmod(np.arange(min(most, len(bids) * len(columns))), len(columns))
    if not len(which):
        return []
    actions = np.tile(honest, (1 + len(which), 1))
    actions[1 + np.arange(len(which)), columns[column]] = bids[which]
    actions = game.project(actions)
    utilities = game.payoffs(values, who, actions, ()).utilities[:, 0]
    case = Case(values, who, actions[utilities.argmax()], utilities.max() - utilities[0])
    return [case] if utilities.max() - utilities[0] > game.least_gain(case) else []


def _proposals(auditor: Auditor, values: Floats, who: Who, budget: int) -> list[Case]:
    game, rng = auditor.game, auditor.rng
    if not uses_shortcut(game, auditor.rulebook):
        searching = min(budget, _MOST_EXACT * game.cost) if game.exact else budget // 2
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
