"""The proof-of-work study's headline: the defences in order, over a range of attackers."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property, partial
from typing import Any

import numpy as np

from ...mechanisms.arrays import Floats
from ...sim.flood.defences import QUEUES, SALES
from ..estimates import standings
from ..report import words
from ..report.numbers import number, short, span
from ..report.sections import Section, Sheet
from . import sections
from .points import Point, detailed, focus
from .rows import by_rule

_SPOKEN = {
    "no-puzzle": "with no puzzle",
    "fixed": "with a fixed difficulty",
    "tor": "with Tor's effort auction",
    "arti": "with Arti",
    "anubis": "with Anubis",
    "mcaptcha": "with mCaptcha",
    "copies": "with the paper's mechanism (copies)",
}
#: The finding names so many leaders. It adds these rules, and those that the user brought.
_LEADERS, _ALWAYS_NAMED = 2, ("tor", "copies", "copies-bluffed")
_CALM = {"Calm: success": "calm_success", "Calm: CPU s": "calm_cpu_per_served"}
_MACHINES = "attacker.machines"


def whole(share: float | None) -> str:
    """A share in whole percents, which is never rounded to all or to none.

    >>> [whole(share) for share in (1, 0.9997, 0.994, 0.28, 0.002, 0)]
    ['100%', 'over 99%', '99%', '28%', 'less than 1%', '0%']
    """
    if share is None:
        return "-"
    text = f"{share:.0%}"
    return {"100%": "over 99%", "0%": "less than 1%"}.get(text, text) if 0 < share < 1 else text


@dataclass(frozen=True)
class Ranking:
    """Ranks by honest success, averaged over the attackers.

    Where clients respond, a rule counts with its worse result: with them, or with obedient ones.
    """

    points: Sequence[Point]

    @cached_property
    def attackers(self) -> list[Point]:
        """The points that differ from the middle of the sweep in nothing but the attacker."""
        middle = _apart_from_attacker(focus(self.points))
        return [point for point in self.points if _apart_from_attacker(point) == middle]

    @cached_property
    def shown(self) -> dict[str, Point]:
        """Those that have a column and a colour, by their names."""
        return {_name(point): point for point in detailed(self.attackers)}

    @cached_property
    def behind(self) -> dict[str, bool]:
        """The rules from the best down, and whether each is clearly behind the first."""
        each = [_success_by_replication(point) for point in self.attackers]
        return standings({rule: np.mean([one[rule] for one in each], axis=0) for rule in each[0]})

    @property
    def rules(self) -> list[str]:
        return [*self.behind]

    @property
    def finding(self) -> str:
        first, *others = self.rules
        point = self.attackers[0]
        own = [rule for rule in others if rule not in (*QUEUES, *SALES)]
        named = {*self.rules[:_LEADERS], *_ALWAYS_NAMED, *own}
        parts = [
            f"{self._success(rule)} {_SPOKEN.get(rule, f'under {rule}')}"
            for rule in self.rules
            if rule in named
        ]
        text = f"Against {self._who}, honest success is {words.listed(parts)}"
        if not others:
            return f"{text}."
        close = [rule for rule in others if not self.behind[rule]]
        lead = f"{words.listed([first, *close])} are too close to call"
        lead = lead if close else f"{first} serves most{' on average' * len(self.attackers[1:2])}"
        cost = point.rules[first]["calm_cpu_per_served"]
        if cost:
            who = first if close else "it"
            lead += f", and in calm times {who} costs a request {short(cost)} s of solving"
        return f"{text}; {lead}."

    def section(self, warnings: Sequence[str]) -> Section:
        from . import flood_plots  # Matplotlib takes a second to import

        shown, rows = self.shown.values(), []
        for rule in self.rules:
            results = [point.rules[rule] for point in shown]
            calm = [sections.cell(results[0], field) for field in _CALM.values()]
            rows.append([rule, *(sections.cell(x, _obedient(x)) for x in results), *calm])
            if any(x["success"] != x[_obedient(x)] for x in results):
                cells = (sections.cell(x, "success") for x in results)
                rows.append([f"{rule}, if clients respond", *cells, *[""] * len(calm)])
        caption = (
            "Honest success during each attack. Beside it, success before the attack and the "
            "seconds of solving that a request then costs. The best rule comes first, by its mean "
            "over the attackers"
        )
        caption += ", and by the worse of its rows." if len(rows) > len(self.rules) else "."
        table = Sheet(["Rule", *self.shown, *_CALM], rows, caption)
        plot = partial(flood_plots.success_over_time, self.shown, self.rules)
        text = [*warnings, *self._terms()]
        return Section("The defences in order", text, [table], [plot], brief=True, opening=True)

    def _success(self, rule: str) -> str:
        rows = (point.rules[rule] for point in self.attackers)
        return _falling([x["success"] and min(x["success"], x[_obedient(x)]) for x in rows])

    @property
    def _who(self) -> str:
        each = [point.model.attacker for point in self.attackers]
        machines = span([one.machines for one in each], number)
        identities = span([one.identities for one in each], number)
        noun = "best-responding attacker" if all(one.responds for one in each) else "attacker"
        who = f"{noun}s" if each[1:] else f"{'an' if noun == 'attacker' else 'a'} {noun}"
        text = (
            f"{who} with {machines} "
            f"machine{'s' * (machines != '1')} and {identities} "
            f"identit{'y' if identities == '1' else 'ies'}"
        )
        others = _apart_from_attacker(self.attackers[0])
        return f"{text} ({words.settings(others)})" if others else text

    def _terms(self) -> Iterator[str]:
        """What the order rests on."""
        model = self.attackers[0].model
        if model.service.difficulty == "best":
            yield (
                "The best difficulty is chosen with the attacker known, which favours it over "
                "every other rule. For a fair order, give it as a number and sweep the attacker."
            )
        elif self.attackers[1:]:
            yield (
                "Each defence has the same settings against every attacker. The order depends on "
                "which attackers are listed, so read the column of the one whom you expect. It "
                'also depends on his identities, which the section "Free identities" varies.'
            )
        else:
            yield "The order holds for this attacker alone. Sweep attacker.machines to try others."
        if model.attacker.responds:
            yield "The attacker plays the best response that was found, and a better may exist."
            yield from self._bluffs()

    def _bluffs(self) -> Iterator[str]:
        """The order of the sales turns on whether he can bluff, so both results are given."""
        rows = {rule: [point.rules[rule] for point in self.attackers] for rule in self.rules}
        usual = {
            rule: _falling([row["usual_success"] for row in own])
            for rule, own in rows.items()
            if any("bluffs" in (row["obedient_attacker_response"] or "") for row in own)
        }
        if usual:
            yield (
                f"Under {words.listed([*usual])} he bluffs: he outbids everyone, skips the work, "
                "and replaces each banned identity for free. Against his usual tactic, success is "
                f"{words.listed([f'{x} under {rule}' for rule, x in usual.items()])}. If you can "
                "prevent bluffs, set attacker.bluffs = false."
            )


def _falling(shares: Sequence[float | None]) -> str:
    """From the highest to the lowest, as success falls with the attacker's strength."""
    known = [share for share in shares if share is not None]
    return " down to ".join(reversed(span(known, whole).split(" to ")))


def _apart_from_attacker(point: Point) -> dict[str, Any]:
    return {key: x for key, x in point.swept.items() if key.partition(".")[0] != "attacker"}


def _name(point: Point) -> str:
    machines = point.model.attacker.machines
    swept = {key: x for key, x in point.swept.items() if key.partition(".")[0] == "attacker"}
    if swept.keys() <= {_MACHINES}:
        return f"{number(machines)} machine{'s' * (machines != 1)}"
    return words.settings({key.removeprefix("attacker."): x for key, x in swept.items()})


def _obedient(row: Any) -> str:
    """The field of success with obedient clients. In format 1 there were no others."""
    return "obedient_success" if "obedient_success" in row else "success"


def _success_by_replication(point: Point) -> dict[str, Floats]:
    found = {}
    for rule, rows in by_rule(point.tables["rounds"]).items():
        both = rows["served"], rows.get("obedient_served", rows["served"])
        found[rule] = (min(both, key=sum) / rows["users"].clip(lower=1)).to_numpy(np.float64)
    return found
