"""Turns the checked settings of one sweep point into a market, groups and mechanisms."""

from collections.abc import Sequence
from dataclasses import dataclass, fields, replace
from functools import cached_property, partial

from ...agents import BestResponse, Cost, Equilibrium, Group, Prior, Resampled
from ...agents.equilibria.symmetric import objection
from ...agents.population import Population
from ...agents.priors import has_item_columns
from ...agents.streams import Streams
from ...analysis.agreement import check_rounds
from ...analysis.summary import Summary, digest_of, summarise_digest
from ...mechanisms import (
    MECHANISMS,
    InputError,
    Market,
    Matroid,
    Mechanism,
    UniformMatroid,
    WeightedMatroid,
)
from ...mechanisms.arrays import MAX_BIDDERS
from ...mechanisms.errors import check_whole, unknown
from ...sim import BurnModel
from ...sim.accounts import Accounts
from ...sim.experiment import Experiment, Run
from ...sim.records import bidders_table, bids_table, terms_table
from ...sim.rules import REPLICATIONS, MechanismRule, block_size
from ..storage.checkpoints import StoredSeries
from ..tables import Layout
from .agents import distribution_of, prior_of, strategy_of
from .inputs import Inputs
from .markets import MarketPlan, matroid_of
from .mechanisms import default_comparison, labels, mechanism_of
from .schema import Built, GroupSpec, PointSpec, Settings, Spec, at, check_point, construct, pick

_READING_KEYS = [field.name for field in fields(Layout)]


@dataclass(frozen=True)
class MarketPoint:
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

    def model(self, label: str, replication: int = 0) -> BurnModel:
        """A new model of this point under one of its mechanisms."""
        rule = self._rule(label)
        return rule.start(Run(self.population, Streams(self.seed, replication), self.rounds))

    def experiment(self, *, records: bool = False) -> Experiment[Accounts]:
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

    def summarise(self, stored: StoredSeries) -> list[Summary]:
        label, read = str(stored.label), stored.columns
        check_rounds(self.mechanisms[label], label, partial(read, "rounds"))
        summary = summarise_digest(self.model(label), label, read)
        return [replace(summary, point=stored.point, swept=self.swept)]

    def parameters(self, number: int) -> Settings:
        """Those that the scenario gives one of its mechanisms."""
        entry = self.settings["mechanisms"][number]
        return {key: value for key, value in entry.items() if key not in ("name", "label")}

    @cached_property
    def population(self) -> Population:
        return Population(next(iter(self.mechanisms.values())).market, self.groups)

    def _rule(self, label: str) -> MechanismRule:
        mechanism = pick(self.mechanisms, "mechanism", label)
        return MechanismRule(label, mechanism, draws=True, redraw=self.redraw)


def build_market_point(swept: Settings, settings: Settings, inputs: Inputs) -> MarketPoint:
    """Priors come first, as their tables imply the market's items. The mechanisms come last."""
    spec = check_point(settings)
    with at("market"):
        plan = MarketPlan.of(spec.market)
    plan, priors = _priors(spec.bidders, plan, inputs)
    with at("market"):
        market, written_market = plan.build(inputs)
    matroids = [
        _matroid(entry, f"bidders.{number}", prior.value, market, inputs)
        for number, (entry, prior) in enumerate(zip(spec.bidders, priors, strict=True))
    ]
    market = _with_matroids(market, spec.bidders, [matroid.value for matroid in matroids])
    built = [
        _group(entry, f"bidders.{number}", priors[number], matroids[number], market, inputs)
        for number, entry in enumerate(spec.bidders)
    ]
    groups = tuple(group.value for group in built)
    for number, group in enumerate(groups):
        with at(f"bidders.{number}.prior"):
            group.prior.check(market, group.count)
    with at("bidders"):
        people = Population(market, groups)
    mechanisms, entries = _mechanisms(spec.mechanisms, people, swept, inputs)
    adapting = any(group.count and group.strategy.adapts for group in groups)
    runs = spec.replications or (REPLICATIONS if adapting else 1)
    bidders = [group.written for group in built]
    written = _written(
        spec, replications=runs, market=written_market, bidders=bidders, mechanisms=entries
    )
    sampling = spec.rounds, spec.seed, spec.redraw, spec.record_bids, runs
    return MarketPoint(swept, written, groups, mechanisms, *sampling)


def _written(spec: PointSpec | GroupSpec, **built: object) -> Settings:
    return {key: value for key, value in (dict(spec) | built).items() if value is not None}


def _priors(
    groups: Sequence[GroupSpec], plan: MarketPlan, inputs: Inputs
) -> tuple[MarketPlan, list[Built[Prior]]]:
    """Each group's prior, and the market's plan with their tables."""
    priors: list[Built[Prior]] = []
    for number, group in enumerate(groups):
        with at(f"bidders.{number}.prior"):
            if group.prior.kind == Resampled.name:
                plan, prior = _resampled(group.prior, plan, inputs)
            else:
                prior = prior_of(group.prior, inputs)
        # Groups that spell one prior must share one object, to be drawn together.
        same = next((each for each in priors if each.written == prior.written), prior)
        priors.append(Built(same.value, prior.written))
    return plan, priors


def _resampled(spec: Spec, plan: MarketPlan, inputs: Inputs) -> tuple[MarketPlan, Built[Prior]]:
    for key in spec.without("file", "replace", *_READING_KEYS).parameters:
        raise unknown("key", key, ["file", "replace", *_READING_KEYS])
    if "file" not in spec.parameters:
        raise InputError("the key 'file' is missing.")
    layout = construct(Layout, spec.without("file", "replace").parameters)
    plan, table = plan.reading(spec.parameters["file"], layout, inputs)
    drawing = spec.without("file", *_READING_KEYS)
    prior, written = drawing.build(Resampled, rows=table.values, quotas=table.quotas)
    return plan, Built(prior, spec.table() | written)


def _matroid(
    spec: GroupSpec, place: str, prior: Prior, market: Market, inputs: Inputs
) -> Built[Matroid | None]:
    """A group's own matroid, if it has one."""
    with at(place):
        check_whole("count", spec.count, 0, MAX_BIDDERS)
        if spec.quota is None and spec.matroid is None:
            return Built(None)
        if not isinstance(market, WeightedMatroid):
            raise InputError(
                f"quota and matroid belong to the matroid market, not to {market.name}."
            )
        quotas = prior.quotas if isinstance(prior, Resampled) else None
        if sum(given is not None for given in (spec.quota, spec.matroid, quotas)) > 1:
            raise InputError("give only one of quota, matroid and a table with a quota column.")
        if spec.quota is not None:
            return Built(UniformMatroid(spec.quota))
        with at("matroid"):
            matroid = matroid_of(spec.matroid, inputs)
            matroid.value.check(market.items)
        return matroid


def _with_matroids(
    market: Market, groups: Sequence[GroupSpec], matroids: Sequence[Matroid | None]
) -> Market:
    """The market in which a group's own matroid overrules the shared one."""
    own = [m for m, group in zip(matroids, groups, strict=True) for _ in range(group.count)]
    if not any(own):
        return market
    assert isinstance(market, WeightedMatroid)
    if isinstance(shared := market.matroids, list):
        raise InputError("market: give a matroid for each bidder or for each group, not both.")
    return WeightedMatroid(market.items, market.supply, matroids=[m or shared for m in own])


def _group(
    spec: GroupSpec,
    place: str,
    prior: Built[Prior],
    matroid: Built[object],
    market: Market,
    inputs: Inputs,
) -> Built[Group]:
    with at(f"{place}.strategy"):
        strategy = strategy_of(spec.strategy, market, inputs)
    with at(place):
        cost, weight = _cost(spec), 1.0 if spec.need_weight is None else spec.need_weight
        who = spec.count, prior.value, strategy.value, spec.name
        group = Group(*who, cost=cost.value, limit=spec.limit, need_weight=weight)
    parts = {"prior": prior, "strategy": strategy, "matroid": matroid, "cost": cost}
    return Built(group, _written(spec, **{key: part.written for key, part in parts.items()}))


def _cost(spec: GroupSpec) -> Built[Cost | None]:
    if spec.cost is None and not spec.cost_correlation:
        return Built(None)
    amount, correlation = 1.0 if spec.cost is None else spec.cost, spec.cost_correlation or 0.0
    if isinstance(amount, int | float):
        return Built(Cost(amount, correlation), spec.cost)
    with at("cost"):
        distribution, written = distribution_of(amount)
    return Built(Cost(distribution, correlation), written)


def _mechanisms(
    specs: Sequence[Spec] | None, people: Population, swept: Settings, inputs: Inputs
) -> Built[dict[str, Mechanism]]:
    """By their labels. Where none is listed and bidders play an equilibrium, those with one."""
    solving = any(g.count and isinstance(g.strategy, Equilibrium) for g in people.groups)
    if not specs:
        market = people.market
        names = default_comparison(market, people.size)
        solved = [n for n in names if solving and not objection(MECHANISMS[n](market), people)]
        specs = [Spec(name, key="name") for name in solved or names]
    built = []
    for number, spec in enumerate(specs):
        with at(f"mechanisms.{number}"):
            built.append(mechanism_of(spec, people, inputs))
    mechanisms, entries = [each.value for each in built], [each.written for each in built]
    labelled = dict(zip(labels(entries, swept), mechanisms, strict=True))
    for number, mechanism in enumerate(mechanisms if solving else ()):
        with at(f"mechanisms.{number}"):
            Equilibrium().check(mechanism, people)
    return Built(labelled, entries)
