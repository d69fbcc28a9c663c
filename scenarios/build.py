"""Turns the checked settings of one sweep point into a market, groups and mechanisms."""

from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field, fields
from pathlib import Path
from typing import Any

from scipy import stats

from ..agents import DISTRIBUTIONS, PRIORS, STRATEGIES, Group, Prior, Resampled
from ..agents.distributions import Distribution, SciPy
from ..analysis.prose import setting
from ..mechanisms import MARKETS, MECHANISMS, InputError, Market, Mechanism, UnitDemand
from ..mechanisms.errors import unknown
from ..sim import BurnModel
from ..sim.population import Population
from .schema import GroupSpec, Settings, as_table, at, check_point, construct, pick
from .tables import Layout, Table, read_supply, read_table

#: The mechanisms of a scenario that lists none.
COMPARED = ("copies", "vcg", "lottery", "first-price")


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

    def model(self, label: str) -> BurnModel:
        """A new model of this point under one of its mechanisms."""
        mechanism = pick(self.mechanisms, "mechanism", label)
        return BurnModel(mechanism, self.groups, seed=self.seed, redraw=self.redraw)


@dataclass
class Inputs:
    """The files that a scenario names, each read once. Paths are relative to `folder`."""

    folder: Path
    files: dict[str, Path] = field(default_factory=dict)
    tables: dict[tuple[Path, Layout], Table] = field(default_factory=dict)

    def path(self, name: object) -> Path:
        if not isinstance(name, str):
            raise InputError(f"file should be the path of a table, not {name!r}.")
        path = Path(name)
        with suppress(RuntimeError):  # "~old.csv" is a file, not somebody's home
            path = path.expanduser()
        return self.files.setdefault(name, self.folder / path)

    def table(self, name: object, layout: Layout) -> Table:
        key = (self.path(name), layout)
        if key not in self.tables:
            self.tables[key] = read_table(*key)
        return self.tables[key]


def build_point(swept: Settings, settings: Settings, inputs: Inputs) -> Point:
    spec = check_point(settings)
    builder = _Builder(inputs)
    groups = [builder.group(entry, f"bidders.{i}") for i, entry in enumerate(spec.bidders)]
    with at("market"):
        market = builder.market(spec.market)
    for number, group in enumerate(groups):
        with at(f"bidders.{number}.prior"):
            group.prior.check(market, group.count)
    with at("bidders"):
        bidders = Population(market, groups).size

    spec.mechanisms = spec.mechanisms or [{"name": name} for name in COMPARED]
    mechanisms = []
    for number, options in enumerate(spec.mechanisms):
        with at(f"mechanisms.{number}"):
            if "name" not in options:
                raise InputError("the key 'name' is missing, as in name = \"copies\".")
            mechanisms.append(build_mechanism(options, market))
            mechanisms[-1].check_applies(bidders)
    labels = _labels(spec.mechanisms, swept)
    return Point(
        swept,
        spec.model_dump(exclude_none=True),
        tuple(groups),
        dict(zip(labels, mechanisms, strict=True)),
        spec.rounds,
        spec.seed,
        spec.redraw,
        spec.record_bids,
    )


def build_mechanism(options: Settings, market: Market) -> Mechanism:
    with _without(options, "name", "label") as (name, _):
        return construct(pick(MECHANISMS, "mechanism", name), options, market=market)


def build_market(options: Settings, table: Table | None, layout: Layout, inputs: Inputs) -> Market:
    """The market of `options`. A table gives its number of items, and their names."""
    options.setdefault("kind", UnitDemand.name)
    if table is not None and options.setdefault("items", len(table.items)) != len(table.items):
        raise InputError(f"items is {options['items']!r}, but the table has {len(table.items)}.")
    with _without(options, "kind") as (kind,):
        make = pick(MARKETS, "market", kind)
        if not isinstance(options.get("supply"), str):
            return construct(make, options)
        with _without(options, "supply") as (file,):
            items = construct(make, options, supply=1).items
            names = table.items if table else [str(item) for item in range(items)]
            return construct(make, options, supply=read_supply(inputs.path(file), names, layout))


class _Builder:
    """Builds one point's groups, then the market that their table implies."""

    def __init__(self, inputs: Inputs) -> None:
        self._inputs = inputs
        self._table: Table | None = None
        self._layout = Layout()
        self._priors: list[tuple[Settings, Prior]] = []

    def group(self, spec: GroupSpec, place: str) -> Group:
        with at(f"{place}.prior"):
            made = self._prior(spec.prior)
        # Groups that spell one prior must share one object, to be drawn together.
        self._priors.append((spec.prior, made))
        prior = next(prior for options, prior in self._priors if options == spec.prior)
        with at(f"{place}.strategy"), _without(spec.strategy, "kind") as (kind,):
            strategy = construct(pick(STRATEGIES, "strategy", kind), spec.strategy)
        with at(place):
            return Group(spec.count, prior, strategy, spec.name)

    def market(self, options: Settings) -> Market:
        return build_market(options, self._table, self._layout, self._inputs)

    def _prior(self, options: Settings) -> Prior:
        options.setdefault("kind", "iid")
        with _without(options, "kind") as (kind,):
            make = pick(PRIORS, "prior", kind)
            if make is Resampled:
                return self._resampled(options)
            values = options["values"] = as_table(options.get("values", "uniform"))
            with at("values"):
                distribution = _distribution(values)
            with _without(options, "values"):
                return construct(make, options, values=distribution)

    def _resampled(self, options: Settings) -> Prior:
        reading = [field.name for field in fields(Layout)]
        for key in options.keys() - {"file", "replace", *reading}:
            raise unknown("key", key, ["file", "replace", *reading])
        if "file" not in options:
            raise InputError("the key 'file' is missing.")
        self._layout = construct(Layout, {key: options[key] for key in reading if key in options})
        table = self._inputs.table(options["file"], self._layout)
        if self._table is not None and table.items != self._table.items:
            raise InputError("the groups' tables must have the same items, in the same order.")
        self._table = table
        with _without(options, "file", *reading):
            return construct(Resampled, options, rows=table.values)


def _distribution(options: Any) -> Distribution:
    if not isinstance(options, dict):
        raise InputError(f'expected a name such as "uniform", or a table, not {options!r}.')
    options.setdefault("kind", "uniform")
    with _without(options, "kind") as (kind,):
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


@contextmanager
def _without(options: Settings, *keys: str) -> Iterator[list[Any]]:
    """Take keys out of `options` for a while, and yield their values."""
    taken = {key: options.pop(key) for key in keys if key in options}
    yield [taken.get(key) for key in keys]
    rest = dict(options)
    options.clear()
    options.update(taken | rest)
