"""The keys of a market scenario, and how one sweep point's become groups and mechanisms."""

from collections.abc import Sequence
from dataclasses import dataclass, fields, replace
from functools import partial
from typing import Annotated

from pydantic import Field

from ...agents import BestResponse, Cost, Equilibrium, Group, Population, Prior, Resampled, Strategy
from ...agents.equilibria.formulas import has_formula
from ...agents.priors import has_item_columns
from ...agents.streams import MAX_SEED, Streams
from ...analysis.agreement import check_rounds
from ...analysis.summary import Summary, digest_of, summarise_digest
from ...mechanisms import MECHANISMS, Market, Matroid, Mechanism, UniformMatroid, WeightedMatroid
from ...mechanisms.arrays import MAX_BIDDERS
from ...mechanisms.errors import InputError, check_whole, unknown
from ...sim import equilibria
from ...sim.accounts import Accounts, Tables
from ...sim.experiment import Experiment, Run
from ...sim.keys import Keys
from ...sim.model import MAX_REPLICATIONS, MAX_ROUNDS, BurnModel
from ...sim.records import bidders_table, bids_table, terms_table
from ...sim.rules import REPLICATIONS, MechanismRule, block_size
from ..storage.checkpoints import StoredSeries
from ..tables import Layout, SupplyLayout
from ..tables.options import PriorLayout
from . import schema
from .agents import distribution_of, prior_of, strategy_of
from .inputs import Inputs
from .markets import MarketPlan, matroid_of
from .mechanisms import default_comparison, labels, mechanism_of
from .schema import Built, Settings, Spec, at, at_each, layout_of, named, pick, validated

_READING_KEYS = [field.name for field in fields(Layout)]


class GroupSpec(Keys):
    """One of a scenario's [[bidders]]."""

    name: str | None = None
    count: int
    prior: Annotated[Spec, named("iid")] = Spec("iid")
    strategy: Annotated[Spec, named()] = Spec("truthful")
    quota: int | None = None
    matroid: object = None
    cost: object = None
    cost_correlation: float | None = None
    limit: float | None = None
    need_weight: float | None = None


class PointSpec(Keys):
    """A market scenario with every swept key set."""

    format_version: int = schema.FORMAT_VERSION
    description: str = ""
    rounds: int = Field(100, ge=1, le=MAX_ROUNDS)
    replications: int | None = Field(None, ge=1, le=MAX_REPLICATIONS)
    seed: int = Field(0, ge=0, le=MAX_SEED)
    redraw: bool = True
    record_bids: bool = True
    market: Annotated[Spec, named()] = Spec(None)
    bidders: list[GroupSpec] = Field(min_length=1)
    mechanisms: list[Annotated[Spec, named(key="name")]] | None = Field(None, min_length=1)


@dataclass(frozen=True)
class MarketPoint:
    """One combination of the swept values, ready to run."""

    swept: Settings
    settings: Settings  # with every default written out
    population: Population
    groups: tuple[Group, ...]
    mechanisms: dict[str, Mechanism]  # by label
    rounds: int
    seed: int
    redraw: bool
    record_bids: bool
    replications: int = 1

    def model(self, label: str, replication: int = 0, prepared: Tables | None = None) -> BurnModel:
        """A new model of this point under one of its mechanisms."""
        run = Run(self.population, Streams(self.seed, replication), self.rounds, prepared)
        return self._rule(label).start(run)

    def experiment(self, *, records: bool = False) -> Experiment[Accounts]:
        """With `records`, its measures also keep each bidder's rows."""
        tables = {"bidders": bidders_table} if records else {}
        if records and self.record_bids:
            tables["bids"] = bids_table
            tables |= {} if has_item_columns(self.population.market) else {"terms": terms_table}
        measures = digest_of, lambda accounts: {k: table(accounts) for k, table in tables.items()}
        searchers = sum(g.count for g in self.groups if isinstance(g.strategy, BestResponse))
        block = block_size(self.population, self.rounds, searchers)
        rules = [self._rule(label) for label in self.mechanisms]
        plan = self.rounds, self.seed, self.replications, block
        return Experiment(self.population, rules, measures, *plan)

    def summarise(self, stored: StoredSeries) -> list[Summary]:
        label, read = str(stored.label), stored.columns
        check_rounds(self.mechanisms[label], label, partial(read, "rounds"))
        prepared = stored.frames(equilibria.TABLES) if _solves(self.population) else None
        summary = summarise_digest(self.model(label, 0, prepared), label, read)
        return [replace(summary, point=stored.point, swept=self.swept)]

    def parameters(self, number: int) -> Settings:
        """Those that the scenario gives one of its mechanisms."""
        entry = self.settings["mechanisms"][number]
        return {key: value for key, value in entry.items() if key not in ("name", "label")}

    def _rule(self, label: str) -> MechanismRule:
        mechanism = pick(self.mechanisms, "mechanism", label)
        return MechanismRule(label, mechanism, draws=True, redraw=self.redraw)


def build_market_point(swept: Settings, settings: Settings, inputs: Inputs) -> MarketPoint:
    spec = validated(PointSpec, settings, "sweep", "uncertain")
    people, written = _population(spec, inputs)
    mechanisms, entries = _mechanisms(spec.mechanisms, people, swept, inputs)
    adapting = any(group.count and group.strategy.adapts for group in people.groups)
    runs = spec.replications or (REPLICATIONS if adapting else 1)
    written = _written(spec, **written, replications=runs, mechanisms=entries)
    sampling = spec.rounds, spec.seed, spec.redraw, spec.record_bids, runs
    return MarketPoint(swept, written, people, tuple(people.groups), mechanisms, *sampling)


def _solves(people: Population) -> bool:
    return any(group.count and isinstance(group.strategy, Equilibrium) for group in people.groups)


def _written(spec: PointSpec | GroupSpec, **built: object) -> Settings:
    return {key: value for key, value in (dict(spec) | built).items() if value is not None}


def _population(spec: PointSpec, inputs: Inputs) -> Built[Population]:
    """Priors come first, as their tables imply the market's items."""
    total = sum(group.count for group in spec.bidders if 0 <= group.count <= MAX_BIDDERS)
    if total > MAX_BIDDERS:  # before anything is made for each of them
        problem = f"the groups have {total:,} bidders in all, past the limit of {MAX_BIDDERS:,}."
        raise InputError(f"bidders: {problem} Lower their counts.")
    with at("market"):
        plan, bidders = MarketPlan(spec.market, inputs, SupplyLayout()), spec.bidders
    priors = at_each("bidders.{}.prior", lambda group: _prior(group.prior, plan), bidders)
    # Groups that spell one prior must share one object, to be drawn together.
    spelt = [prior.written for prior in priors]
    priors = [Built(priors[spelt.index(written)].value, written) for written in spelt]
    with at("market"):
        market, written = plan.build()
    matroids = at_each("bidders.{}", partial(_matroid, market, inputs), bidders, priors)
    market = _with_matroids(market, bidders, [matroid.value for matroid in matroids])
    strategy = partial(strategy_of, market=market, inputs=inputs)
    strategies = at_each("bidders.{}.strategy", strategy, [group.strategy for group in bidders])
    built = at_each("bidders.{}", _group, bidders, priors, strategies, matroids)
    groups = tuple(group.value for group in built)
    at_each("bidders.{}.prior", lambda group: group.prior.check(market, group.count), groups)
    with at("bidders"):
        people = Population(market, groups)
    return Built(people, {"market": written, "bidders": [group.written for group in built]})


def _prior(spec: Spec, plan: MarketPlan) -> Built[Prior]:
    """A prior that is a table also tells the market's `plan` of it."""
    if spec.kind != Resampled.name:
        return prior_of(spec, plan.inputs)
    for key in spec.without("file", "replace", *_READING_KEYS).parameters:
        raise unknown("key", key, ["file", "replace", *_READING_KEYS])
    if "file" not in spec.parameters:
        raise InputError("the key 'file' is missing.")
    layout = layout_of(PriorLayout, spec.without("file", "replace").parameters)
    table = plan.read(spec.parameters["file"], layout)
    drawing = spec.without("file", *_READING_KEYS)
    prior, written = drawing.build(Resampled, rows=table.values, quotas=table.quotas)
    return Built(prior, spec.table() | written)


def _matroid(
    market: Market, inputs: Inputs, spec: GroupSpec, prior: Built[Prior]
) -> Built[Matroid | None]:
    """A group's own matroid, or None."""
    check_whole("count", spec.count, 0, MAX_BIDDERS)
    if spec.quota is None and spec.matroid is None:
        return Built(None)
    if not isinstance(market, WeightedMatroid):
        raise InputError(f"quota and matroid belong to the matroid market, not to {market.name}.")
    quotas = prior.value.quotas if isinstance(prior.value, Resampled) else None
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
    spec: GroupSpec, prior: Built[Prior], strategy: Built[Strategy], matroid: Built[object]
) -> Built[Group]:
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
    """By their labels. If none is listed for an equilibrium, they are those that have a formula."""
    solving = _solves(people)
    if not specs:
        market = people.market
        names = default_comparison(market, people.size)
        solved = [n for n in names if solving and has_formula(MECHANISMS[n](market), people)]
        specs = [Spec(name, key="name") for name in solved or names]
    built = at_each("mechanisms.{}", lambda spec: mechanism_of(spec, people, inputs), specs)
    mechanisms, entries = [each.value for each in built], [each.written for each in built]
    if solving:
        at_each("mechanisms.{}", lambda each: BurnModel(each, people), mechanisms)  # it checks
    return Built(dict(zip(labels(entries, swept), mechanisms, strict=True)), entries)
