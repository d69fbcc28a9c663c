"""A market scenario in one sentence: who keeps the most, whether play settled, and who lied."""

from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from itertools import groupby

from ....agents import BestResponse
from ...equilibria import computed_equilibria
from ...estimates import standings
from ...summary import Rounds, Summary
from ...uncertainty import DRAW, Contest
from .. import uncertainty
from ..numbers import percent
from ..words import listed
from .marks import UNRANKED_BECAUSE, has_built_in_learners, is_unreliable

JUDGED = "in the burned unit"


def by_point(results: Sequence[Summary]) -> list[list[Summary]]:
    return [list(group) for _, group in groupby(results, lambda result: result.point)]


def draws_of(results: Sequence[Summary]) -> list[uncertainty.Draws]:
    """The draws of the uncertain inputs at each setting, with the ranked mechanisms' surplus."""
    contests = []
    for point in by_point(results):
        means = {result.mechanism: result.surplus for result in point if result.ranked}
        leader = max(means, key=means.__getitem__, default="no ranked mechanism")
        contests.append(Contest(point[0].swept, means, leader))
    return uncertainty.by_setting(contests)


def shown_of(all_draws: Sequence[uncertainty.Draws]) -> uncertainty.Draws:
    """The setting in the middle of the sweep."""
    return all_draws[(len(all_draws) - 1) // 2]


def finding(results: Sequence[Summary], rounds: Rounds) -> str:
    """The sentence. The rounds serve for paired comparisons."""
    points = by_point(results)
    if DRAW in results[0].swept:
        all_draws, lying = draws_of(results), _lying(results)
        text = uncertainty.finding(shown_of(all_draws), JUDGED)
        return f"{text} {lying[0].upper()}{lying[1:]}."
    parts = list(_ranking(points, rounds))
    if unranked := _labels(r for r in results if not r.ranked):
        everywhere = not any(r.ranked for r in results if r.mechanism in unranked)
        parts.append(
            f"{listed(unranked)} {'are' if unranked[1:] else 'is'} not ranked"
            f"{'' if everywhere else ' at some points'}, as {UNRANKED_BECAUSE}"
        )
    if learning := [result for result in results if has_built_in_learners(result)]:
        parts.append(_settling(learning, len(points)))
    if computed := [result for result in results if result.equilibrium == "computed"]:
        parts += computed_equilibria([vars(result) for result in computed], len(points))
    in_money = results[0].money_surplus is not None
    if any(result.searches for result in results) or not (learning or computed or in_money):
        parts.append(_lying(results))
    return f"{'; '.join(parts)}."


def _ranking(points: Sequence[Sequence[Summary]], rounds: Rounds) -> Iterator[str]:
    """Which of the ranked results keeps the most, in the burned unit and in money."""
    ranked = [[result for result in point if result.ranked] for point in points]
    if len(points) == 1 and points[0][0].share is None:
        yield "Nothing on offer is worth anything to these bidders"
        return
    if not any(ranked):
        yield "No mechanism can be ranked by surplus"
        return
    in_money = all(len(point) > 1 and point[0].money_surplus is not None for point in ranked)
    subject = "In the burned unit, surplus" if in_money else "Surplus"
    leaders = [_leaders(point, rounds, "surplus") for point in ranked]
    if points[1:]:
        lead = f"is {_leads(leaders)}"
    else:
        best = leaders[0][0]
        share = f"{percent(best.share)} of optimal welfare"
        lead = f"is {_ahead(leaders[0], f', at {share}')}"
        if len(ranked[0]) == 1:
            doubt = is_unreliable(best) and best.share_low is not None
            lead = f"under {best.mechanism} is {share}{', with an unreliable interval' * doubt}"
    unjudged = any(result.interval_reliable is None for point in ranked for result in point)
    yield f"{subject} {lead}{', on intervals whose reliability was not judged' * unjudged}"
    if in_money:
        leaders = [_leaders(point, rounds, "money_surplus") for point in ranked]
        yield f"in money it is {_leads(leaders) if points[1:] else _ahead(leaders[0])}"


def _leaders(results: Sequence[Summary], rounds: Rounds, column: str) -> list[Summary]:
    """The mechanism with the most, then those that reliable, paired intervals do not put behind."""
    if not results:
        return []
    named, wanted = {r.mechanism: r for r in results}, ["replication", "round", column]
    draws = {name: r.coverage.observations(rounds(r)(wanted), column) for name, r in named.items()}
    behind = standings(draws, getattr(results[0], column.replace("surplus", "optimal_welfare")))
    best, *others = (named[name] for name in behind)
    sure = not is_unreliable(best)
    return [best, *(r for r in others if is_unreliable(r) or not (sure and behind[r.mechanism]))]


def _ahead(leaders: Sequence[Summary], figure: str = "") -> str:
    best, *close = leaders
    if close and (doubtful := [each.mechanism for each in leaders if is_unreliable(each)]):
        names = listed(doubtful, "or")
        return f"not clearly highest under any mechanism, with no reliable interval for {names}"
    text = f"highest under {best.mechanism}{figure}"
    if close:
        text += f", though not clearly above {listed([c.mechanism for c in close], 'or')}"
    return text


def _leads(leaders: Sequence[Sequence[Summary]]) -> str:
    def verdict(lead: Sequence[Summary]) -> str:
        if not lead:
            return "not ranked"
        if any(map(is_unreliable, lead)):
            return "without reliable intervals"
        return "too close to call" if lead[1:] else f"highest under {lead[0].mechanism}"

    counts = Counter(map(verdict, leaders)).most_common()
    counts.sort(key=lambda entry: not entry[0].startswith("highest"))
    parts = [f"{words} at {count}" for words, count in counts]
    return f"{listed(parts)} of the {len(leaders)} sweep points"


def _settling(results: Sequence[Summary], points: int) -> str:
    parts = []
    for state, words in ((False, "has not settled"), (None, "may not have settled")):
        if names := _labels(r for r in results if r.settled is state):
            parts.append(f"{words} under {listed(names, 'or')}")
    if not parts:
        return "the learners' play has settled"
    return f"{'at some points, ' * (points > 1)}play {', and '.join(parts)}"


def _lying(results: Sequence[Summary]) -> str:
    paid = _labels(r for r in results if r.lies)
    clean = _labels(r for r in results if r.searches and r.mechanism not in paid)
    # Say who gained, lest a sybil's gain be read as a flaw in a truthful mechanism.
    kinds = sorted({kind for r in results if r.lies for kind in r.searchers})
    who = f" for {listed(kinds, 'or')} bidders" if set(kinds) - {BestResponse.name} else ""
    parts = [f"lying paid{who} under {listed(paid)}"] if paid else []
    if clean:
        parts.append(f"the search found no profitable lie under {listed(clean, 'or')}")
    return ", and ".join(parts) or "nobody searched for a lie"


def _labels(results: Iterable[Summary]) -> list[str]:
    return list(dict.fromkeys(result.mechanism for result in results))
