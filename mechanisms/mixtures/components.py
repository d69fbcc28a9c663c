"""The truthful parts of a mixture. They name a rule, and belong to no one market."""

from collections.abc import Mapping
from dataclasses import dataclass

from ..arrays import MAX_BIDDERS
from ..baselines.auctions import VCG
from ..baselines.bayesian_optimal import BayesianOptimal, Ironing
from ..baselines.serial import Lottery, PostedPrice
from ..baselines.subset_vcg import SubsetVCG
from ..errors import InputError, check_number, check_whole
from ..markets import Divisible, Linear, Market, MinLinear, Steps
from ..mechanism import Mechanism
from .ladders import CopiesLadder, SubsetLadder


@dataclass(frozen=True)
class Level:
    """VCG on so many copies, rounded tightly; or with 1/copies of each divisible good at most."""

    copies: float

    def __post_init__(self) -> None:
        check_number("copies", self.copies, 1, MAX_BIDDERS)


@dataclass(frozen=True)
class Band:
    """VCG among s random bidders, with s in this range and its chance in step with 1/s."""

    smallest: int
    largest: int

    def __post_init__(self) -> None:
        check_whole("the smallest size", self.smallest, 1, MAX_BIDDERS)
        check_whole("the largest size", self.largest, self.smallest, MAX_BIDDERS)


@dataclass(frozen=True)
class Free:
    """The lottery."""


@dataclass(frozen=True)
class Prices:
    """Posted prices: one for all goods, or one for each."""

    price: float | tuple[float, ...]


#: An `Ironing` stands for bayesian-optimal.
Part = Level | Band | Free | Prices | Ironing
PLAIN_VCG = Level(1)


def has_levels(market: Market) -> bool:
    return isinstance(market, Divisible) or market.rounding(tight=True) is not None


def has_any_capacity(market: Market) -> bool:
    """Whether the solver takes any cap. That of smooth curves takes 1/2, 1/3 and so on."""
    return isinstance(market, Divisible) and isinstance(market.curve, Linear | Steps | MinLinear)


def assemble(
    market: Market, weights: Mapping[Part, float], bidders: int
) -> list[tuple[Mechanism, float]]:
    """The parts as mechanisms, with their weights. All levels share one solve."""
    levels = {part: weight for part, weight in weights.items() if isinstance(part, Level)}
    bands = {part: weight for part, weight in weights.items() if isinstance(part, Band)}
    built: list[tuple[Mechanism, float]] = []
    if levels:
        built.append((_copies_ladder(market, levels), sum(levels.values())))
    if whole := bands.pop(Band(1, bidders), 0):
        built.append((SubsetVCG(market), whole))
    if total := sum(bands.values()):
        chances = tuple((band.smallest, band.largest, w / total) for band, w in bands.items())
        built.append((SubsetLadder(market, bands=chances), total))
    for part, weight in weights.items():
        if isinstance(part, Free):
            built.append((Lottery(market), weight))
        elif isinstance(part, Prices):
            built.append((PostedPrice(market, part.price), weight))
        elif isinstance(part, Ironing):
            built.append((BayesianOptimal(market, part), weight))
    return built


def _copies_ladder(market: Market, levels: Mapping[Level, float]) -> Mechanism:
    if list(levels) == [PLAIN_VCG]:
        return VCG(market)
    if not has_levels(market):
        raise InputError(f"copies has no rounding scheme for the {market.name} market.")
    for level in levels:
        if level.copies % 1 and not has_any_capacity(market):
            raise InputError(
                f"this market needs a whole number of copies, or a capacity of 1 over a whole "
                f"number, not {level.copies:g}."
            )
    total = sum(levels.values())
    return CopiesLadder(market, tuple((level.copies, w / total) for level, w in levels.items()))
