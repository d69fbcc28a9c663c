"""The built-in mechanisms, by name."""

from .auction import VCG, FirstPrice
from .copies import Copies
from .markets import Market
from .mechanism import Mechanism
from .serial import Lottery, PostedPrice
from .subsets import SubsetVCG, TwoBidder

MECHANISMS: dict[str, type[Mechanism]] = {
    mechanism.name: mechanism
    for mechanism in (
        Copies,
        TwoBidder,
        VCG,
        Lottery,
        PostedPrice,
        SubsetVCG,
        FirstPrice,
    )
}


def applicable(market: Market, bidders: int | None = None) -> list[str]:
    """The names of the built-in mechanisms that can run in this market."""
    return [name for name, kind in MECHANISMS.items() if not kind.objection(market, bidders)]
