"""Turns the checked settings of one sweep point into a market, groups and mechanisms."""

from dataclasses import dataclass, fields
from typing import Any

from scipy import stats

from ...agents import (
    DISTRIBUTIONS,
    PRIORS,
    STRATEGIES,
    BestResponse,
    Cost,
    Equilibrium,
    Group,
    Learner,
    Prior,
    Resampled,
)
from ...agents.distributions import Distribution, SciPy
from ...agents.equilibria.strategy import check_equilibrium, objection
from ...agents.population import Population
from ...analysis.report.prose import setting
from ...mechanisms import (
    MECHANISMS,
    InputError,
    Market,
    Matroid,
    Mechanism,
    UniformMatroid,
    WeightedMatroid,
)
from ...mechanisms.arrays import MAX_BIDDERS, Ints
from ...mechanisms.errors import check_whole, unknown
from ...sim import BurnModel
from ..row_quotas import RowQuotaModel
from ..tables import Layout, Table
from .inputs import Inputs
from .markets import build_market, build_matroid, market_kind, read_bids
from .mechanisms import build_mechanism, compared
from .schema import GroupSpec, Settings, as_table, at, check_point, construct, pick, without

#: A search's default budget where each solve takes milliseconds.
SLOW_BUDGET = 100
#: And a learner's default number of offers.
SLOW_OFFERS = 32
#: The default where bidders adapt, since intervals must then come from whole runs.
REPLICATIONS = 4


@dataclass(frozen=True)
class Point:
    """One combination of the swept values, ready to run."""

    swept: Settings
    settings: Settings  # with every default written out
    groups: tuple[Group, ...]
    mechanisms: dict[str, Mechanism]  # by label
    rounds: int
    seed: int
    redraw: bool
    record_bids: bool
    #: For each group, the quotas of its table's rows, if it has such.
    row_quotas: tuple[Ints | None, ...] = ()
    replications: int = 1

    def model(self, label: str, replication: int = 0) -> BurnModel:
        """A new model of this point under one of its mechanisms."""
        mechanism = pick(self.mechanisms, "mechanism", label)
        options: Settings = {"seed": self.seed, "redraw": self.redraw, "rounds": self.rounds}
        options["replication"] = replication
        if any(quotas is not None for quotas in self.row_quotas):
            return RowQuotaModel(mechanism, self.groups, self.row_quotas, **options)
        return BurnModel(mechanism, self.groups, **options)


def build_point(swept: Settings, settings: Settings, inputs: Inputs) -> Point:
    spec = check_point(settings)
    with at("market"):
        market_kind(spec.market)
    builder = _Builder(spec.market, inputs)
    places = {f"bidders.{number}": entry for number, entry in enumerate(spec.bidders)}
    priors = [builder.prior(entry, place) for place, entry in places.items()]
    market = builder.market(places)
    groups = [
        _group(entry, place, prior, market)
        for (place, entry), prior in zip(places.items(), priors, strict=True)
    ]
    for number, group in enumerate(groups):
        with at(f"bidders.{number}.prior"):
            group.prior.check(market, group.count)
    with at("bidders"):
        people = Population(market, groups)
    solving = any(group.count and isinstance(group.strategy, Equilibrium) for group in groups)

    spec.mechanisms = spec.mechanisms or [{"name": name} for name in _compared(people, solving)]
    mechanisms = []
    for number, options in enumerate(spec.mechanisms):
        with at(f"mechanisms.{number}"):
            if "name" not in options:
                raise InputError("the key 'name' is missing, as in name = \"copies\".")
            with without(options, "name", "label") as (name, _):
                mechanisms.append(build_mechanism(name, market, options, inputs, groups))
            mechanisms[-1].check_applies(people.size)
            if solving:
                check_equilibrium(mechanisms[-1], people)
    labels = _labels(spec.mechanisms, swept)
    adapting = any(group.count and group.strategy.adapts for group in groups)
    spec.replications = spec.replications or (REPLICATIONS if adapting else 1)
    return Point(
        swept,
        spec.model_dump(exclude_none=True),
        tuple(groups),
        dict(zip(labels, mechanisms, strict=True)),
        spec.rounds,
        spec.seed,
        spec.redraw,
        spec.record_bids,
        tuple(builder.row_quotas),
        spec.replications,
    )


def _compared(people: Population, solving: bool) -> list[str]:
    """The mechanisms of a scenario that lists none; if `solving`, those with an equilibrium."""
    names = compared(people.market, people.size)
    if not solving:
        return names
    return [n for n in names if not objection(MECHANISMS[n](people.market), people)] or names


def _group(spec: GroupSpec, place: str, prior: Prior, market: Market) -> Group:
    with at(f"{place}.strategy"), without(spec.strategy, "kind") as (kind,):
        make = pick(STRATEGIES, "strategy", kind)
        if issubclass(make, BestResponse) and not market.quick:
            spec.strategy.setdefault("budget", SLOW_BUDGET)
        if issubclass(make, Learner) and not market.quick:
            spec.strategy.setdefault("offers", SLOW_OFFERS)
        strategy = construct(make, spec.strategy)
    with at(place):
        weight = 1.0 if spec.need_weight is None else spec.need_weight
        terms: Settings = {"cost": _cost(spec), "limit": spec.limit, "need_weight": weight}
        return Group(spec.count, prior, strategy, spec.name, **terms)


def _cost(spec: GroupSpec) -> Cost | None:
    if spec.cost is None and not spec.cost_correlation:
        return None
    amount = 1.0 if spec.cost is None else spec.cost
    if not isinstance(amount, int | float):
        with at("cost"):
            amount = build_distribution(amount)
    return Cost(amount, spec.cost_correlation or 0.0)


class _Builder:
    """Builds one point's priors, then the market that their tables and the groups imply."""

    def __init__(self, market: Settings, inputs: Inputs) -> None:
        self._market, self._inputs = market, inputs
        self._table: Table | None = None
        self._layout = Layout()
        self._priors: list[tuple[Settings, Prior]] = []
        self.row_quotas: list[Ints | None] = []

    def prior(self, spec: GroupSpec, place: str) -> Prior:
        self.row_quotas.append(None)
        with at(f"{place}.prior"):
            made = self._prior(spec.prior)
        # Groups that spell one prior must share one object, to be drawn together.
        self._priors.append((spec.prior, made))
        return next(prior for options, prior in self._priors if options == spec.prior)

    def market(self, groups: dict[str, GroupSpec]) -> Market:
        with at("market"):
            market = build_market(self._market, self._table, self._layout, self._inputs)
        own: list[Matroid | None] = []
        for (place, spec), quotas in zip(groups.items(), self.row_quotas, strict=True):
            with at(place):
                check_whole("count", spec.count, 0, MAX_BIDDERS)
                own += [self._matroid(spec, market, quotas)] * spec.count
        if not any(own):
            return market
        assert isinstance(market, WeightedMatroid)
        shared = market.matroids
        if isinstance(shared, list):
            raise InputError("market: give a matroid for each bidder or for each group, not both.")
        return WeightedMatroid(market.items, market.supply, matroids=[m or shared for m in own])

    def _matroid(self, spec: GroupSpec, market: Market, quotas: Ints | None) -> Matroid | None:
        """The group's own matroid, which overrules the market's."""
        if spec.quota is None and spec.matroid is None:
            return None
        if not isinstance(market, WeightedMatroid):
            raise InputError(
                f"quota and matroid belong to the matroid market, not to {market.name}."
            )
        if sum(given is not None for given in (spec.quota, spec.matroid, quotas)) > 1:
            raise InputError("give only one of quota, matroid and a table with a quota column.")
        if spec.quota is not None:
            return UniformMatroid(spec.quota)
        with at("matroid"):
            matroid = build_matroid(spec.matroid, self._inputs)
            matroid.check(market.items)
        return matroid

    def _prior(self, options: Settings) -> Prior:
        options.setdefault("kind", "iid")
        with without(options, "kind") as (kind,):
            make = pick(PRIORS, "prior", kind)
            if make is Resampled:
                return self._resampled(options)
            values = options["values"] = as_table(options.get("values", "uniform"))
            with at("values"):
                distribution = build_distribution(values)
            with without(options, "values"):
                return construct(make, options, values=distribution)

    def _resampled(self, options: Settings) -> Prior:
        reading = [field.name for field in fields(Layout)]
        for key in options.keys() - {"file", "replace", *reading}:
            raise unknown("key", key, ["file", "replace", *reading])
        if "file" not in options:
            raise InputError("the key 'file' is missing.")
        self._layout = construct(Layout, {key: options[key] for key in reading if key in options})
        table = read_bids(self._market, options["file"], self._layout, self._inputs)
        if self._table is not None and (table.items, table.bundles) != (
            self._table.items,
            self._table.bundles,
        ):
            raise InputError(
                "the groups' tables must have the same items and bundles, in the same order."
            )
        self._table = table
        with without(options, "file", *reading):
            prior = construct(Resampled, options, rows=table.values)
        self.row_quotas[-1] = table.quotas
        return prior


def build_distribution(options: Any) -> Distribution:
    if not isinstance(options, dict):
        raise InputError(f'expected a name such as "uniform", or a table, not {options!r}.')
    options.setdefault("kind", "uniform")
    with without(options, "kind") as (kind,):
        if str(kind) in DISTRIBUTIONS:
            return construct(DISTRIBUTIONS[kind], options)
        family = getattr(stats, str(kind).removeprefix("scipy.stats."), None)
        if not isinstance(family, stats.rv_continuous | stats.rv_discrete):
            raise unknown("distribution", kind, [*DISTRIBUTIONS, "any name in scipy.stats"])
        try:
            return SciPy(family(**options))
        except TypeError:
            keys = [*(family.shapes or "").replace(",", " ").split(), "loc"]
            keys += ["scale"] * isinstance(family, stats.rv_continuous)
            raise InputError(
                f"{kind} takes the numbers {', '.join(keys)}, not {options}."
            ) from None


def _labels(mechanisms: list[Settings], swept: Settings) -> list[str]:
    """A mechanism goes by its label or its name, with the options that set namesakes apart."""
    names = [options.get("label", options.get("name")) for options in mechanisms]
    moving = {key.rpartition(".")[2] for key in swept if key.startswith("mechanisms.")}
    labels: list[str] = []
    for name, options in zip(names, mechanisms, strict=True):
        if not isinstance(name, str) or not name.strip():
            raise InputError(f"mechanisms.{len(labels)}: label should be some text, not {name!r}.")
        namesakes = [other for same, other in zip(names, mechanisms, strict=True) if same == name]
        parts = [
            key if key in moving else f"{key}={setting(value)}"
            for key, value in options.items()
            if key != "label"
            and (key in moving or any(other.get(key) != value for other in namesakes))
        ]
        labels.append(f"{name} ({', '.join(parts)})" if names.count(name) > 1 and parts else name)
    for label in labels:
        if labels.count(label) > 1:
            raise InputError(f"mechanisms: {label!r} is listed twice. Give each its own label.")
    return labels
