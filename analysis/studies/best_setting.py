"""A sweep of what the provider chooses, such as a wait: which setting is best, and how clearly."""

from collections.abc import Iterator, Sequence

from ..report.numbers import short
from ..report.sections import Section, Sheet
from ..report.words import listed
from ..uncertainty import are_numbers
from .points import Choice, Point, alternatives, choices, facts_of, focus, policy_of


def finding(points: Sequence[Point]) -> str:
    """A sentence or two, or nothing if no policy is swept."""
    point = focus(points)
    tried = next((group for group in alternatives(points) if point in group), None)
    if not tried:
        return ""
    if not (found := choices(tried)):
        return f"The sweep of {listed([*policy_of(point)])} changes no ranked rule's surplus."
    best, world = found[0], _world(point)
    text = (
        f"{f'At {world}, of' if world else 'Of'} the {len(tried):,} settings tried, "
        f"{_policy(best.point)} is best: {best.rule} keeps {short(best.surplus)} "
        f"{point.criterion.words}, {_lead(best)}."
    )
    if beyond := _at_an_end(best.point, tried):
        text += f" A {beyond} value may be better still."
    return text


def sections(points: Sequence[Point]) -> Iterator[Section]:
    """Each rule that the policy changes, at its own best setting."""
    found = [choice for tried in alternatives(points) for choice in choices(tried)]
    if not found:
        return
    where = ["Where"] * bool(_world(found[0].point))
    rows = [
        [*[_world(c.point)] * len(where), c.rule, _policy(c.point), _lead(c), short(c.surplus)]
        for c in found
    ]
    caption = (
        "Settings are compared on the same draws of people. The best of several is partly lucky, "
        "so its surplus is a little too high unless its lead is clear."
    )
    table = Sheet(
        [*where, "Rule", "Best setting", "Its lead", "Surplus"], rows, caption, 3 + len(where)
    )
    yield Section("The best setting for each rule", sheets=[table], brief=len(found) > 1)


def _policy(point: Point) -> str:
    return point.in_words(policy_of(point))


def _world(point: Point) -> str:
    return point.in_words(facts_of(point))


def _lead(choice: Choice) -> str:
    if choice.close:
        named = [*map(_policy, choice.close[:2]), *["others"] * (len(choice.close) > 2)]
        return f"though not clearly more than at {listed(named, 'or')}"
    lead = f"{short(choice.lead)} more than at the next best"
    return f"a clear {lead}" if choice.reliable else f"{lead}, but on unreliable intervals"


def _at_an_end(point: Point, tried: Sequence[Point]) -> str:
    """The word lower or higher, if one number is swept and the best was not bracketed."""
    key, *others = policy_of(point)
    values, own = [each.swept[key] for each in tried], point.swept[key]
    if others or not are_numbers(values):
        return ""
    return "higher" if own == max(values) else "lower" if own == min(values) != 0 else ""
