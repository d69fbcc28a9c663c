"""The notes that a summary needs if it is not to mislead."""

from collections.abc import Iterator

from ..agents import Coalition, Equilibrium, NoSuperstar, RiskAverse, Sybil
from ..mechanisms import Mechanism, SubsetVCG, Tullock
from ..mechanisms.baselines.identical_units import UnitSubsetVCG
from ..sim import BurnModel
from .coverage import CoveredRounds

_DEVIATIONS = {
    Sybil: "A sybil's gain includes what false identities win, which truthfulness does not forbid.",
    Coalition: "A coalition's gain is half of what a pair wins by lying together, which "
    "truthfulness does not forbid.",
    RiskAverse: "A risk-averse bidder's gain is in the square root of the values' unit, and "
    "truthfulness in expectation does not forbid it. Beside other searchers, her lies are counted "
    "but her gains are left out of the mean and the maximum.",
}


def floor_is_exact(mechanism: Mechanism) -> bool:
    """Whether the mechanism's floor is an equality."""
    return type(mechanism).floor in (SubsetVCG.floor, UnitSubsetVCG.floor)


def caveats(model: BurnModel, name: str, rounds: CoveredRounds) -> Iterator[str]:
    mechanism, people = model.mechanism, model.population
    ties = any(isinstance(p, NoSuperstar) and p.distribution.has_atoms for p, _ in people.draws)
    if ties and mechanism.market.has_favourites:
        yield "Values can tie, and tied favourites are split evenly, which lowers measured c."
    if rounds["by_theorem"].any():
        yield (
            f"Under {name}, surplus is taken from a theorem, and was checked against a sample. "
            "Welfare, burn and all other figures are the sample's."
        )
    elif not rounds["exact"].all():
        yield f"Each round's expectation under {name} is sampled; the intervals allow for that."
    if rounds["misreports"].any() and mechanism.floor(people.size) is not None:
        yield f"No floor applies to {name}, as not all the bids are truthful."
    if not mechanism.truthful:
        yield from _play(model, name)
    for kind, note in _DEVIATIONS.items():
        if any(isinstance(bidder.strategy, kind) for bidder in model.bidders):
            yield note
    if any(group.count and group.cost for group in people.groups):
        yield (
            "Bidders bid their values over their costs. Figures are in the burned unit unless they "
            "say money, and floors hold only in the burned unit."
        )


def _play(model: BurnModel, name: str) -> Iterator[str]:
    """What the bids under a manipulable mechanism stand for."""
    strategies = [bidder.strategy for bidder in model.bidders]
    solving = sum(isinstance(strategy, Equilibrium) for strategy in strategies)
    learning = sum(strategy.adapts for strategy in strategies)
    if solving == len(strategies) and isinstance(model.mechanism, Tullock):
        yield f"Under {name}, bids are the equilibrium in which all know each other's values."
    elif solving == len(strategies):
        yield f"Under {name}, bids are the symmetric equilibrium for private values."
    elif solving:
        yield (
            f"Under {name}, only some play the equilibrium, and as if all did, "
            "so its surplus need not be that of an equilibrium."
        )
    elif learning < len(strategies):
        yield (
            f"Under {name}, bidders who do not {'learn' if learning else 'search'} keep their "
            f"{'own strategies' if learning else 'standing bids'}, "
            "so its surplus is not that of an equilibrium."
        )
