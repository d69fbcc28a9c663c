"""What the page lets one choose, and the scenario that the choices make.

A choice is always one of a list that is made here, so nothing from the browser is ever taken as a
name to load or a file to read. What has not been changed stays as the scenario has it.
"""

from collections.abc import Sequence
from copy import deepcopy
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import tomli_w

from ...agents import STRATEGIES, BestResponse, Coalition, Equilibrium, RiskAverse, Strategy, Sybil
from ...analysis.report import words
from ...mechanisms import MECHANISMS, Bundles, InputError, WeightedMatroid
from ...scenarios.config.market_point import MarketPoint
from ...scenarios.config.mechanisms import mechanism_of
from ...scenarios.config.scenario import Draft, Scenario
from ...scenarios.config.schema import Settings, Spec
from ...scenarios.storage.snapshots import anchored
from ...sim.rules import REPLICATIONS

#: The option that leaves a prior or a distribution as it is, where no other option describes it.
OWN = "as in the scenario"
MOST_MECHANISMS = 6
#: These keep a round short; benchmarks/lab.py times one at each limit.
_MOST_BIDDERS, _MOST_LEARNERS, _MOST_ITEMS, _MOST_BUNDLED_ITEMS = 32, 8, 8, 3
_MOST_OF_KIND = {Sybil: 1, RiskAverse: 1, Coalition: 2, BestResponse: 8, Equilibrium: 16}
#: Where each solve takes far longer, a group has so many times fewer bidders.
_SLOW_MARKETS = {WeightedMatroid: 4, Bundles: 8}
#: A scenario may bring more items than the slider offers, but no more than these.
_MOST_GROUPS, _MOST_WIDTH = 6, 64
_MOST_R, _SEEDS, _C_STEPS = 12, 100, 4
_PRIORS = ("iid", "no-superstar", "correlated", "identical")
_DISTRIBUTIONS = ("uniform", "exponential", "lognormal", "pareto")
_TAKE_R = ("copies", "restricted-capacity")
#: The built-in scenarios name groups by how they bid, which another strategy would belie.
_NAMED_BY_STRATEGY = ("truthful", "searchers", "learners")


class GroupChoice(NamedTuple):
    """How many bidders a group has, and how they bid."""

    bidders: int
    strategy: str


@dataclass(frozen=True)
class Choices:
    """The state of the page's controls. An `r` of None leaves it to the paper's rule."""

    mechanisms: tuple[str, ...]
    groups: tuple[GroupChoice, ...]
    prior: str
    distribution: str
    items: int
    c: float
    r: int | None
    seed: int


class Controls:
    """The choices that can be made about one market scenario.

    Args:
        scenario: Where to start. Of a sweep, the first point is taken.

    Attributes:
        first: The choices that give the scenario itself, cut down to the limits if need be.
        notes: A sentence for each way in which `first` differs from the scenario.

    Example:
        >>> from burnlab.scenarios import load_scenario
        >>> controls = Controls(load_scenario("first-look"))
        >>> choices = controls.changed(controls.first, "items", 1)
        >>> choices.c, controls.scenario(choices).settings["market"]["items"]
        (1, 1)
    """

    def __init__(self, scenario: Scenario) -> None:
        point = _first_point(scenario)
        self.name, self._inputs, self._market = (
            scenario.name,
            scenario.inputs,
            point.population.market,
        )
        self._settings = settings = deepcopy(point.settings)
        self._entries = dict(zip(point.mechanisms, settings["mechanisms"], strict=True))
        listed = {entry["name"] for entry in self._entries.values()} | {*self._entries}
        self._entries |= {name: {"name": name} for name in MECHANISMS if name not in listed}
        self._kinds: dict[str, type[Strategy]] = dict(STRATEGIES)
        for written, group in zip(settings["bidders"], point.groups, strict=True):
            self._kinds[written["strategy"]["kind"]] = type(group.strategy)
        self._groups: list[Settings] = settings["bidders"]
        if len(self._groups) == 1:  # an empty second group, so that some can search for a lie
            own = {k: x for k, x in self._groups[0].items() if k != "name"}
            self._groups = [
                *self._groups,
                own | {"count": 0, "strategy": {"kind": BestResponse.name}},
            ]

        self._own = self._described(point)
        self.first = self._fitted(self._own)
        self.notes = _differences(point, self._own, self.first)
        # The number follows the strategies, unless the scenario asks for a smaller one of its own.
        adapting = any(group.count and group.strategy.adapts for group in point.groups)
        if point.replications == (REPLICATIONS if adapting else 1):
            del settings["replications"]
        else:
            settings["replications"] = min(point.replications, REPLICATIONS)
        self._priors = [p for p in _PRIORS if self._builds(replace(self.first, prior=p))]
        most = _MOST_BUNDLED_ITEMS if isinstance(self._market, Bundles) else _MOST_ITEMS
        resized = (self._fitted(replace(self.first, items=m)) for m in range(1, most + 1))
        self._items = sorted({self.first.items, *(x.items for x in resized if self._builds(x))})

    def options(self, choices: Choices, name: str, group: int = 0) -> Sequence[Any]:
        """What the control `name` can be set to, given the other `choices`.

        Args:
            choices: The present choices.
            name: A field of `Choices`, or of `GroupChoice`. For `mechanisms` the answer lists
                those of which several can be chosen.
            group: The group's number, for a field of `GroupChoice`.

        Returns:
            The values, in the order in which they are offered.
        """
        own = self._own
        match name:
            case "mechanisms":
                return list(self._entries)
            case "bidders":
                return range(self._most(choices.groups[group].strategy) + 1)
            case "strategy":
                return list(self._kinds)
            case "prior":
                return [OWN] * (own.prior == OWN) + self._priors
            case "distribution":
                return [OWN] * (own.distribution == OWN) + [*_DISTRIBUTIONS]
            case "items":
                return self._items
            case "c":
                even = (k / _C_STEPS for k in range(_C_STEPS, _C_STEPS * choices.items + 1))
                return sorted({min(own.c, choices.items), *even})
            case "r":
                return [None, *sorted({*range(_MOST_R + 1), own.r or 0})]
            case "seed":
                return sorted({*range(_SEEDS), own.seed})
        raise InputError(f"the page has no control {name!r}.")

    def changed(self, choices: Choices, name: str, value: object, group: int = 0) -> Choices:
        """The choices with one control set, and the others moved within their new limits.

        Args:
            choices: The present choices.
            name: The control, as for `options`.
            value: One of its `options`, or for `mechanisms` a list of them.
            group: The group's number, for a field of `GroupChoice`.

        Returns:
            New choices. `InputError` is raised if the value is not on offer.
        """
        offered = self.options(choices, name, group)
        chosen: Any
        if name != "mechanisms":
            chosen = _among(offered, name, value)
        elif isinstance(value, list | tuple) and len(value) <= MOST_MECHANISMS:
            wanted = {_among(offered, "mechanism", each) for each in value}
            chosen = tuple(label for label in offered if label in wanted)
        else:
            raise InputError(f"choose at most {MOST_MECHANISMS} mechanisms.")
        if name in GroupChoice._fields:
            groups = list(choices.groups)
            groups[group] = groups[group]._replace(**{name: chosen})
            name, chosen = "groups", tuple(groups)
        return self._fitted(replace(choices, **{name: chosen}))

    def objections(self, choices: Choices) -> dict[str, str]:
        """The mechanisms that cannot run with these choices, each with the reason."""
        try:
            people = self._population_only(choices).population
        except InputError:  # which `scenario` tells
            return {}
        found = {}
        for label in self._entries:
            try:
                mechanism_of(Spec.of(self._entry(choices, label), key="name"), people, self._inputs)
            except InputError as error:
                found[label] = str(error).partition(" These apply:")[0]
        return found

    def scenario(self, choices: Choices) -> Scenario:
        """The scenario of these choices, without the mechanisms that have `objections`."""
        if not any(group.bidders for group in choices.groups):
            raise InputError("there are no bidders. Give a group at least one.")
        unfit = self.objections(choices)
        entries = [self._entry(choices, name) for name in choices.mechanisms if name not in unfit]
        if not entries:
            raise InputError("no mechanism is chosen that can run in this market. Choose one.")
        return self._built(choices, entries)

    def uses(self, choices: Choices, name: str) -> bool:
        """Whether the control `name` has any effect, given the other choices."""
        entries = [self._entry(choices, label) for label in self._tunable(choices.mechanisms)]
        if name == "c":
            return choices.prior == "no-superstar" or any("c" in entry for entry in entries)
        return {"r": bool(entries), "distribution": choices.prior != OWN}.get(name, True)

    def r_in_use(self, choices: Choices) -> int | None:
        """The r of the first chosen mechanism that the slider governs, if it can run."""
        try:
            people = self._population_only(choices).population
            for label in self._tunable(choices.mechanisms):
                spec = Spec.of(self._entry(choices, label), key="name")
                return mechanism_of(spec, people, self._inputs).value.top_level(people.size)
        except InputError:
            pass
        return None

    def title(self, group: int) -> str:
        """What the page calls a group."""
        name = self._groups[group].get("name")
        return f"Group {group + 1}" if name in (None, *_NAMED_BY_STRATEGY) else str(name)

    def _described(self, point: MarketPoint) -> Choices:
        """The scenario as choices, whether or not they are within the limits."""
        prior, *others = (group["prior"] for group in self._groups)
        shared = prior["kind"] in _PRIORS and all(other == prior for other in others)
        values = prior.get("values") if shared else {"kind": _DISTRIBUTIONS[0]}
        distribution = values["kind"] if isinstance(values, dict) else None
        tuned = [self._entries[label] for label in self._tunable([*point.mechanisms])]
        return Choices(
            mechanisms=tuple(point.mechanisms),
            groups=tuple(GroupChoice(g["count"], g["strategy"]["kind"]) for g in self._groups),
            prior=prior["kind"] if shared else OWN,
            distribution=distribution if distribution in _DISTRIBUTIONS else OWN,
            items=self._market.items,
            c=next((each["c"] for each in [prior] * shared + tuned if "c" in each), 1),
            r=next((entry["r"] for entry in tuned if "r" in entry), None),
            seed=point.seed,
        )

    def _fitted(self, choices: Choices) -> Choices:
        groups = (
            g._replace(bidders=min(g.bidders, self._most(g.strategy))) for g in choices.groups
        )
        chosen, c = choices.mechanisms[:MOST_MECHANISMS], min(choices.c, choices.items)
        return replace(choices, mechanisms=chosen, groups=tuple(groups), c=c)

    def _most(self, strategy: str) -> int:
        kind = self._kinds[strategy]
        limits = (most for base, most in _MOST_OF_KIND.items() if issubclass(kind, base))
        most = next(limits, _MOST_LEARNERS if kind.adapts else _MOST_BIDDERS)
        fewer = _SLOW_MARKETS.get(type(self._market), 1)
        return max(most // fewer, min(most, Coalition.team))

    def _tunable(self, labels: Sequence[str]) -> list[str]:
        """Those that c and r govern. Namesakes are left alone, as they are there to differ."""
        names = [entry["name"] for entry in self._entries.values()]
        own = {label: self._entries[label]["name"] for label in labels}
        return [label for label, name in own.items() if name in _TAKE_R and names.count(name) == 1]

    def _entry(self, choices: Choices, label: str) -> Settings:
        entry = dict(self._entries[label])
        if label != entry["name"]:  # else it would change as its namesakes come and go
            entry["label"] = label
        if self._tunable([label]):
            if "c" in entry and (choices.c != self._own.c or entry["c"] > choices.items):
                entry["c"] = choices.c
            if choices.r != self._own.r:
                entry = {k: x for k, x in entry.items() if k not in ("c", "r")}
                entry |= {} if choices.r is None else {"r": choices.r}
        return entry

    def _group(self, choices: Choices, number: int) -> Settings:
        group, (count, strategy) = dict(self._groups[number]), choices.groups[number]
        if strategy != group["strategy"]["kind"]:
            written = (each["strategy"] for each in self._groups)
            group["strategy"] = next((x for x in written if x["kind"] == strategy), strategy)
        renamed = [each.strategy for each in choices.groups] != [
            g.strategy for g in self._own.groups
        ]
        added = any(each.bidders for each in choices.groups[len(self._settings["bidders"]) :])
        if (renamed or added) and group.get("name") in (None, *_NAMED_BY_STRATEGY):
            group["name"] = self.title(number)
        return group | {"count": count, "prior": self._prior(choices, group["prior"])}

    def _prior(self, choices: Choices, written: Settings) -> Settings:
        if choices.prior == OWN:
            return written
        prior = dict(written) if choices.prior == self._own.prior else {"kind": choices.prior}
        kept = self._own.prior != OWN and choices.distribution == self._own.distribution
        prior["values"] = written["values"] if kept else choices.distribution
        return prior | ({"c": choices.c} if choices.prior == "no-superstar" else {})

    def _built(self, choices: Choices, entries: Sequence[Settings]) -> Scenario:
        listed = len(self._settings["bidders"])
        numbers = [k for k, group in enumerate(choices.groups) if k < listed or group.bidders]
        settings = self._settings | {
            "seed": choices.seed,
            "market": self._settings["market"] | {"items": choices.items},
            "bidders": [self._group(choices, number) for number in numbers],
            "mechanisms": list(entries),
        }
        if choices != self._own:  # it may no longer be true
            settings["description"] = f"{self.name}, as changed in burnlab lab."
        return Draft(self.name, settings, self._inputs, "").finish()

    def _population_only(self, choices: Choices) -> MarketPoint:
        """The point under a mechanism that runs in every market."""
        return self._built(choices, [{"name": "vcg"}]).markets[0]

    def _builds(self, choices: Choices) -> bool:
        try:
            self._population_only(choices)
        except InputError:
            return False
        return True


def as_toml(scenario: Scenario, rounds: int) -> str:
    """The text of a scenario file with which `burnlab run` repeats so many rounds of the page.

    Args:
        scenario: What the page plays.
        rounds: How many rounds it has played.

    Returns:
        TOML, which names the user's own files by their full paths.

    Example:
        >>> from burnlab.scenarios import load_scenario
        >>> "rounds = 7" in as_toml(load_scenario("first-look"), 7)
        True
    """
    return tomli_w.dumps(anchored(scenario) | {"rounds": rounds})


def _first_point(scenario: Scenario) -> MarketPoint:
    name, point = scenario.name, scenario.points[0]
    if not isinstance(point, MarketPoint):
        raise InputError(
            f"{name} is a study in its own units, and the page shows only markets. "
            "Give it to burnlab run, or open a market, as in: burnlab lab first-look"
        )
    for count, most, what in (
        (len(point.groups), _MOST_GROUPS, "groups of bidders"),
        (point.population.market.width, _MOST_WIDTH, "numbers in a bid"),
    ):
        if count > most:
            problem = f"{name} has {count:,} {what}, and the page shows at most {most}."
            raise InputError(f"{problem} Give it to burnlab run.")
    return point


def _differences(point: MarketPoint, own: Choices, first: Choices) -> list[str]:
    notes = []
    if point.swept:
        notes.append(f"The page starts from the first point, where {words.settings(point.swept)}.")
    if own.mechanisms != first.mechanisms:
        notes.append(f"Only the first {MOST_MECHANISMS} mechanisms are chosen.")
    for given, fitted in zip(own.groups, first.groups, strict=True):
        if given != fitted:
            who = f"{given.bidders:,} {given.strategy} bidders"
            notes.append(f"To keep rounds short, {who} are cut down to {fitted.bidders}.")
    if point.replications > REPLICATIONS:
        notes.append(f"The page plays {REPLICATIONS} of the {point.replications:,} replications.")
    return notes


def _among(offered: Sequence[Any], name: str, value: object) -> Any:
    """The option that equals `value`. It is the option that is used from then on."""
    if isinstance(value, bool) or value not in offered:
        raise InputError(f"{value!r} is not on offer as {name}.")
    return offered[offered.index(value)]
