"""What a result says of the equilibrium that its bidders play."""

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from ..agents.equilibria.judge import TOLERANCE
from ..agents.equilibria.solution import Solution
from ..agents.equilibria.solver import Found
from ..agents.equilibria.strategy import solution_of
from ..sim import BurnModel
from .estimates import Estimate, Fields, fields
from .report.numbers import percent, short
from .report.words import listed

HOW_JUDGED = (
    f"A computed equilibrium counts as settled if best responses gain at most {TOLERANCE:.0%} of "
    "its bidders' utility. They are searched for on fresh draws, among reports of any kind, but a "
    "search can miss a gain, so settled is no proof. A game may have other equilibria."
)
STATES = {True: "has settled", False: "has not settled", None: "may not have settled"}


def equilibrium_fields(model: BurnModel, label: str) -> Fields:
    """Nothing unless some play `equilibrium`. Beside learners, `settled` stays the learners'."""
    if not (solution := solution_of(model)):
        return {}
    found: Fields = {"equilibrium": solution.method}
    if not (chosen := solution.chosen):
        return found
    judgement = chosen.judgement
    if not any(bidder.strategy.adapts for bidder in model.bidders):
        found |= fields("remaining_gain", Estimate(*judgement[:3])) | {"settled": judgement.settled}
    return found | {
        "equilibrium_settled": judgement.settled,
        "equilibrium_utility": judgement.utility,
        "equilibrium_evaluations": solution.evaluations,
        "equilibrium_attempt": next(k for k, each in enumerate(solution.found) if each is chosen),
        "starts_agree": solution.dissenter is None if solution.found[1:] else None,
        "equilibrium_note": _note(solution, chosen, label),
    }


def computed_equilibria(rows: Sequence[Mapping[str, Any]], points: int) -> Iterator[str]:
    """The clauses of a headline on these results, whose equilibria were computed."""

    def where(field: str, state: bool | None) -> str:
        counts = Counter(row["mechanism"] for row in rows if row[field] is state)
        some = [f"{name} at {count} of {points} points" for name, count in counts.items()]
        return listed(some if points > 1 else [*counts]) if counts else ""

    unsettled = {STATES[state]: where("equilibrium_settled", state) for state in (False, None)}
    doubts = [f"{state} under {names}" for state, names in unsettled.items() if names]
    yield f"the computed equilibrium {', and '.join(doubts) or STATES[True]}"
    if names := where("starts_agree", False):
        yield f"the solver's starts disagree under {names}"


def _note(solution: Solution, chosen: Found, label: str) -> str:
    text = (
        f"Under {label}, the equilibrium was computed in {solution.evaluations:,} evaluations. "
        f"It {_state(chosen)}."
    )
    if other := solution.dissenter:
        ours, theirs = (each.outcomes.mean(axis=1) for each in (chosen, other))
        text += (
            " The starts disagree, on trial rounds that are not the run's. From "
            f"{chosen.start:g} times the values, which is what is played, surplus there is "
            f"{short(ours[0])} and burn {short(ours[1])}. From {other.start:g} times, they are "
            f"{short(theirs[0])} and {short(theirs[1])}, and play {_state(other)}."
        )
    elif solution.found[1:]:
        text += f" The {len(solution.found)} starts did not clearly differ in surplus or burn."
    return text


def _state(found: Found) -> str:
    *gain, utility = found.judgement
    mean, low, high = (percent(x / utility) if utility > 0 else short(x) for x in gain)
    whole = "of the bidders' utility" if utility > 0 else "a round, and the bidders keep nothing"
    state = STATES[found.judgement.settled]
    if not found.judgement.high:
        return f"{state}: no better response was found"
    return f"{state}: best responses gain {mean} ({low} to {high}) {whole}"
