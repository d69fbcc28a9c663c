"""Results in words and formatted figures, the same for the terminal and the report."""

from collections import Counter
from collections.abc import Iterator, Sequence
from itertools import groupby

from ...agents import BestResponse, RiskAverse
from ...mechanisms.arrays import Floats
from ..estimates import mean_estimate
from ..settling import SETTLED
from ..summary import Rounds, Summary
from .numbers import at_least, number, percent
from .words import counted, listed

HEADINGS = ("Mechanism", "Surplus", "95% interval", "Burned", "Gain from lying", "Floor")
LEGEND = (
    "Surplus, burn and floors are shares of optimal welfare. "
    "The gain from lying is in the units of the values, and is a lower bound: "
    "finding none is no proof. Brackets hold its mean's 95% interval."
)
_LEARNING = (
    f"Play counts as settled if best responses to the final strategies gain at most {SETTLED:.0%} "
    "of the value that the learners win. The responses search all reports, but their gain is a "
    "lower bound, and settled is no proof of an equilibrium."
)
#: The marks of a result that is not ranked and of an unreliable interval, and what they mean.
UNRANKED, UNRELIABLE = "*", "?"
_UNRANKED = (
    f"{UNRANKED} Not ranked: lying pays, and these bidders neither learn nor play an equilibrium, "
    "so this is not the surplus that strategic people would keep."
)
_UNRELIABLE = f"{UNRELIABLE} An unreliable interval, which may be far too narrow."
_UNJUDGED = "These results were stored without a judgement of their intervals' reliability."


def by_point(results: Sequence[Summary]) -> list[list[Summary]]:
    return [list(group) for _, group in groupby(results, lambda result: result.point)]


def marked(result: Summary) -> str:
    """The mechanism's label, with its mark if it is not ranked."""
    return result.mechanism + f" {UNRANKED}" * (not result.ranked)


def doubted(result: Summary, interval: str) -> str:
    """The text of one of a result's intervals, with its mark if they are unreliable."""
    return interval + f" {UNRELIABLE}" * _unreliable(result) if interval != "-" else interval


def marks(results: Sequence[Summary]) -> list[str]:
    """What the marks on these results mean."""
    doubts = any(_unreliable(result) and result.share_low is not None for result in results)
    return [_UNRANKED] * any(not result.ranked for result in results) + [_UNRELIABLE] * doubts


def _unreliable(result: Summary) -> bool:
    return result.interval_reliable is False


def cells(result: Summary) -> tuple[str, ...]:
    """A row under `HEADINGS`."""
    optimal = result.optimal_welfare
    interval = f"{percent(result.share_low)} to {percent(result.share_high)}"
    return (
        marked(result),
        percent(result.share) + " by theorem" * bool(result.by_theorem),
        "-" if result.share_low is None else doubted(result, interval),
        percent(result.burned / optimal if optimal else None),
        _gain(result),
        _floor(result),
    )


def context(results: Sequence[Summary]) -> str:
    """What one sweep point's results have in common."""
    first = results[0]
    text = f"{counted(first.bidders, 'bidder')}, {counted(first.rounds, 'round')}"
    text += f" in each of {first.replications:,} replications." if first.replications > 1 else "."
    if first.learners:
        text += f" The figures cover the last {counted(first.rounds - first.first_round, 'round')}."
    if first.whole_runs and first.replications > 1:
        text += " Each replication is one observation."
    text += f" Mean optimal welfare {number(first.optimal_welfare)}."
    if first.measured_c is None:
        return text
    return (
        f"{text} Measured c {first.measured_c:.2f} "
        f"({first.measured_c_low:.2f} to {first.measured_c_high:.2f})."
    )


def remarks(results: Sequence[Summary]) -> Iterator[str]:
    """The terminal's lines under a table: marks, floors, and what the report has in tables."""
    yield from marks(results)
    yield from proved(results)
    yield from (f"Learning: {_ending(result)}." for result in results if result.learners)
    for result in results:
        if result.money_surplus is not None:
            yield (
                f"In money: {result.mechanism} keeps {number(result.money_surplus)} a round "
                f"({percent(result.money_share)} of the optimum in money) and burns "
                f"{number(result.money_burned or 0)}; need-weighted, it keeps "
                f"{number(result.weighted_surplus or 0)}."
            )


def proved(results: Sequence[Summary]) -> Iterator[str]:
    """What is proved of each mechanism at one sweep point."""
    for result in results:
        if result.sampled_surplus is not None and result.optimal_welfare:
            share = percent(result.sampled_surplus / result.optimal_welfare)
            yield f"By theorem: the surplus of {result.mechanism}. Its sample keeps {share}."
        if result.floor is None:
            continue
        claims = [f"{at_least(result.floor)} on every profile"] if result.floor else []
        if result.average_floor is not None:
            claims.append(
                f"{at_least(result.average_floor)} on average over this prior (Theorem 9)"
            )
        name = result.mechanism + ("" if result.r is None else f" with r = {result.r}")
        if result.floor_is_exact:
            yield f"Floor: {name} keeps exactly {percent(result.floor)} on every profile."
        elif claims:
            yield f"Floor: {name} keeps at least {' and '.join(claims)}."
        else:
            yield f"Floor: nothing is proved for {name} and this many bidders."


def notes(results: Sequence[Summary]) -> list[str]:
    own = [note for result in results for note in result.notes]
    own += [_UNJUDGED for result in results if result.interval_reliable is None]
    return list(dict.fromkeys([_LEARNING] * any(result.learners for result in results) + own))


def finding(results: Sequence[Summary], rounds: Rounds) -> str:
    """The study in one sentence. The rounds serve for paired comparisons."""
    points = by_point(results)
    parts = list(_ranking(points, rounds))
    if unranked := list(dict.fromkeys(r.mechanism for r in results if not r.ranked)):
        everywhere = not any(r.ranked for r in results if r.mechanism in unranked)
        parts.append(
            f"{listed(unranked)} {'are' if unranked[1:] else 'is'} not ranked"
            f"{'' if everywhere else ' at some points'}, "
            "as the bidders neither learn nor play an equilibrium"
        )
    learning = [result for result in results if result.learners]
    if learning:
        parts.append(_settling(learning, len(points)))
    if any(result.searches for result in results) or not (learning or results[0].groups):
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
            doubt = _unreliable(best) and best.share_low is not None
            lead = f"under {best.mechanism} is {share}{', with an unreliable interval' * doubt}"
    unjudged = any(result.interval_reliable is None for point in ranked for result in point)
    yield f"{subject} {lead}{', on intervals whose reliability was not judged' * unjudged}"
    if in_money:
        leaders = [_leaders(point, rounds, "money_surplus") for point in ranked]
        yield f"in money it is {_leads(leaders) if points[1:] else _ahead(leaders[0])}"


def _leaders(results: Sequence[Summary], rounds: Rounds, column: str) -> list[Summary]:
    """The mechanism with the most, then those that reliable, paired intervals do not put behind."""

    def observed(result: Summary) -> Floats:
        table = rounds(result)(["replication", "round", column])
        return result.coverage.observations(table, column)

    def behind(other: Summary) -> bool:
        gap = mean_estimate(lead - observed(other)).low
        return gap is not None and gap > noise and not (_unreliable(best) or _unreliable(other))

    if not results:
        return []
    best, *others = sorted(results, key=lambda result: -getattr(result, column))
    lead = observed(best)
    noise = 1e-12 * getattr(best, column.replace("surplus", "optimal_welfare"))
    return [best, *(other for other in others if not behind(other))]


def _ahead(leaders: Sequence[Summary], figure: str = "") -> str:
    best, *close = leaders
    if close and (doubtful := [each.mechanism for each in leaders if _unreliable(each)]):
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
        if any(map(_unreliable, lead)):
            return "without reliable intervals"
        return "too close to call" if lead[1:] else f"highest under {lead[0].mechanism}"

    counts = Counter(map(verdict, leaders)).most_common()
    counts.sort(key=lambda entry: not entry[0].startswith("highest"))
    parts = [f"{words} at {count}" for words, count in counts]
    return f"{listed(parts)} of the {len(leaders)} sweep points"


def _settling(results: Sequence[Summary], points: int) -> str:
    parts = []
    for state, words in ((False, "has not settled"), (None, "may not have settled")):
        if names := list(dict.fromkeys(r.mechanism for r in results if r.settled is state)):
            parts.append(f"{words} under {listed(names, 'or')}")
    if not parts:
        return "the learners' play has settled"
    return f"{'at some points, ' * (points > 1)}play {', and '.join(parts)}"


def _ending(result: Summary) -> str:
    if result.remaining_gain is None:
        return f"under {result.mechanism}, the final strategies have not been reviewed"
    if not result.learners_welfare:
        return f"under {result.mechanism}, the learners win nothing, nor would a best response"
    state = {True: "has settled", False: "has not settled", None: "may not have settled"}
    return (
        f"play under {result.mechanism} {state[result.settled]}. Best responses would gain "
        f"{of_winnings(result, result.remaining_gain)} ({remaining_interval(result)}) of what "
        f"the learners win; regret is {of_winnings(result, result.regret)}"
    )


def of_winnings(result: Summary, amount: float | None) -> str:
    """An amount as a share of the value that the learners win."""
    whole = result.learners_welfare
    return percent(round(amount / whole, 3) if whole and amount is not None else None)


def remaining_interval(result: Summary) -> str:
    bounds = (result.remaining_gain_low, result.remaining_gain_high)
    return " to ".join(of_winnings(result, bound) for bound in bounds)


def _lying(results: Sequence[Summary]) -> str:
    paid = list(dict.fromkeys(r.mechanism for r in results if r.lies))
    clean = list(dict.fromkeys(r.mechanism for r in results if r.searches))
    clean = [name for name in clean if name not in paid]
    # Say who gained, lest a sybil's gain be read as a flaw in a truthful mechanism.
    kinds = sorted({kind for r in results if r.lies for kind in r.searchers})
    who = f" for {listed(kinds, 'or')} bidders" if set(kinds) - {BestResponse.name} else ""
    parts = [f"lying paid{who} under {listed(paid)}"] if paid else []
    if clean:
        parts.append(f"the search found no profitable lie under {listed(clean, 'or')}")
    return ", and ".join(parts) or "nobody searched for a lie"


def _floor(result: Summary) -> str:
    if result.floor is None or result.floor_is_exact:
        return "-" if result.floor is None else f"= {percent(result.floor)}"
    return at_least(max(result.floor, result.average_floor or 0))


def _gain(result: Summary) -> str:
    if result.mean_gain is None or result.max_gain is None:
        return "no search"
    if not result.lies:
        return "none found"
    unit = " (square root)" if result.searchers == (RiskAverse.name,) else ""
    return f"mean {mean_gain(result, 2)}, max {number(result.max_gain, 2)}{unit}"


def mean_gain(result: Summary, digits: int) -> str:
    """The mean gain from lying, with its interval if it has one."""
    mean, low, high = (
        number(result.mean_gain or 0, digits),
        result.mean_gain_low,
        result.mean_gain_high,
    )
    if low is None or high is None:
        return mean
    return f"{mean} ({doubted(result, f'{number(low, digits)} to {number(high, digits)}')})"
