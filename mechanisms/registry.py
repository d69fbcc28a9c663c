"""The built-in mechanisms, by name."""

from .auction import VCG, FirstPrice
from .bayesian import BayesianOptimal
from .contests import AllPay, Tullock
from .copies import Copies
from .favourites import Favourites
from .markets import Market
from .mechanism import Mechanism
from .prior_free import HartlineRoughgarden, TwoBidderG
from .restricted_capacity import RestrictedCapacity
from .serial import Lottery, PostedPrice
from .subsets import SubsetVCG, TwoBidder
from .uniform_price import UniformPrice

MECHANISMS: dict[str, type[Mechanism]] = {
    mechanism.name: mechanism
    for mechanism in (
        Copies,
        RestrictedCapacity,
        TwoBidder,
        TwoBidderG,
        VCG,
        Lottery,
        PostedPrice,
        SubsetVCG,
        HartlineRoughgarden,
        BayesianOptimal,
        FirstPrice,
        UniformPrice,
        Favourites,
        AllPay,
        Tullock,
    )
}


def applicable(market: Market, bidders: int | None = None) -> list[str]:
    """The names of the built-in mechanisms that can run in this market."""
    return [name for name, kind in MECHANISMS.items() if not kind.objection(market, bidders)]
