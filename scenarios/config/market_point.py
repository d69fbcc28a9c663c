"""Turns the checked settings of one sweep point into a market, groups and mechanisms."""

from collections.abc import Sequence
from dataclasses import dataclass, fields, replace
from functools import cached_property, partial
from typing import ClassVar

from ...agents import BestResponse, Cost, Equilibrium, Group, Prior, Resampled
from ...agents.equilibria.symmetric import objection
from ...agents.population import Population
from ...agents.priors import has_item_columns
from ...agents.streams import Streams
from ...analysis.agreement import check_rounds
from ...analysis.summary import Summary, digest_of, summarise_digest, summed_favourites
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
from ...sim.accounts import Accounts
from ...sim.experiment import Experiment, Run
from ...sim.records import bidders_table, bids_table, terms_table
from ...sim.rules import REPLICATIONS, MechanismRule, block_size
from ..storage.series import StoredSeries
from ..tables import Layout, Table
from .agents import build_distribution, build_prior, build_strategy
from .inputs import Inputs
from .markets import build_market, build_matroid, market_kind, read_bids
from .mechanisms import build_mechanisms, compared
from .schema import GroupSpec, Settings, at, check_point, construct, pick, without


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
    replications: int = 1
    #: Each mechanism is summarised by itself, so that its rounds need never all be in memory.
    summarises_together: ClassVar[bool] = False

    def model(self, label: str, replication: int = 0) -> BurnModel:
        """A new model of this point under one of its mechanisms."""
        rule = self._rule(label)
        return rule.start(Run(self.population, Streams(self.seed, replication), self.rounds))

    def experiment(self, inputs: Inputs, *, records: bool = False) -> Experiment[Accounts]:
        """With `records`, its measures also keep each bidder's rows."""
        market = self.population.market
        tables = {"bidders": bidders_table} if records else {}
        if records and self.record_bids:
            tables["bids"] = bids_table
            tables |= {} if has_item_columns(market) else {"terms": terms_table}
        measures = digest_of, lambda accounts: {k: table(accounts) for k, table in tables.items()}
        searchers = sum(g.count for g in self.groups if isinstance(g.strategy, BestResponse))
        block = block_size(self.population, self.rounds, searchers)
        rules = [self._rule(label) for label in self.mechanisms]
        plan = self.rounds, self.seed, self.replications, block
        return Experiment(self.population, rules, measures, *plan)

    def summarise(self, point: int, series: Sequence[StoredSeries]) -> list[Summary]:
        (stored,) = series
        label, rounds = str(stored.label), partial(stored.columns, "rounds")
        check_rounds(self.mechanisms[label], label, rounds)
        tables = stored.frames(["reviews"]) | {
            "favourites": summed_favourites(stored.each("favourites"))
        }
        groups = partial(stored.columns, "groups")
        summary = summarise_digest(self.model(label), tables, label, rounds, groups)
        return [replace(summary, point=point, swept=self.swept)]

    def parameters(self, label: str | None) -> Settings:
        """Those that the scenario gives a mechanism."""
        entry = self.settings["mechanisms"][list(self.mechanisms).index(str(label))]
        return {key: value for key, value in entry.items() if key not in ("name", "label")}

    @cached_property
    def population(self) -> Population:
        return Population(next(iter(self.mechanisms.values())).market, self.groups)

    def _rule(self, label: str) -> MechanismRule:
        mechanism = pick(self.mechanisms, "mechanism", label)
        return MechanismRule(label, mechanism, draws=True, redraw=self.redraw)


def build_point(swept: Settings, settings: Settings, inputs: Inputs) -> Point:
    spec = check_point(settings)
    with at("market"):
        market_kind(spec.market)
    builder = _Builder(spec.market, inputs)
    places = {f"bidders.{number}": entry for number, entry in enumerate(spec.bidders)}
    priors = [builder.prior(entry, place) for place, entry in places.items()]
    market = builder.market(places)
    groups = [
        _group(entry, place, prior, market, inputs)
        for (place, entry), prior in zip(places.items(), priors, strict=True)
    ]
    for number, group in enumerate(groups):
        with at(f"bidders.{number}.prior"):
            group.prior.check(market, group.count)
    with at("bidders"):
        people = Population(market, groups)
    solving = any(group.count and isinstance(group.strategy, Equilibrium) for group in groups)

    spec.mechanisms = spec.mechanisms or [{"name": name} for name in _compared(people, solving)]
    mechanisms = build_mechanisms(spec.mechanisms, people, swept, inputs)
    for number, mechanism in enumerate(mechanisms.values() if solving else ()):
        with at(f"mechanisms.{number}"):
            Equilibrium().check(mechanism, people)
    adapting = any(group.count and group.strategy.adapts for group in groups)
    spec.replications = spec.replications or (REPLICATIONS if adapting else 1)
    return Point(
        swept,
        spec.model_dump(exclude_none=True),
        tuple(groups),
        mechanisms,
        spec.rounds,
        spec.seed,
        spec.redraw,
        spec.record_bids,
        spec.replications,
    )


def _compared(people: Population, solving: bool) -> list[str]:
    """The mechanisms of a scenario that lists none; if `solving`, those with an equilibrium."""
    names = compared(people.market, people.size)
    if not solving:
        return names
    return [n for n in names if not objection(MECHANISMS[n](people.market), people)] or names


def _group(spec: GroupSpec, place: str, prior: Prior, market: Market, inputs: Inputs) -> Group:
    with at(f"{place}.strategy"):
        strategy = build_strategy(spec.strategy, market, inputs)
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

    def prior(self, spec: GroupSpec, place: str) -> Prior:
        with at(f"{place}.prior"):
            made = self._prior(spec.prior)
        # Groups that spell one prior must share one object, to be drawn together.
        self._priors.append((spec.prior, made))
        return next(prior for options, prior in self._priors if options == spec.prior)

    def market(self, groups: dict[str, GroupSpec]) -> Market:
        with at("market"):
            market = build_market(self._market, self._table, self._layout, self._inputs)
        own: list[Matroid | None] = []
        for (place, spec), (_, prior) in zip(groups.items(), self._priors, strict=True):
            quotas = prior.quotas if isinstance(prior, Resampled) else None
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
            if kind == Resampled.name:
                return self._resampled(options)
            return build_prior(kind, options, self._inputs)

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
            return construct(Resampled, options, rows=table.values, quotas=table.quotas)
