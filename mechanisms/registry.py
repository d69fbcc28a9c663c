"""The built-in mechanisms, by name."""

from .auction import VCG, FirstPrice
from .baselines.bayesian_optimal import BayesianOptimal
from .baselines.contests import AllPay, Tullock
from .baselines.favourites import Favourites
from .baselines.hartline_roughgarden import HartlineRoughgarden, TwoBidderG
from .baselines.serial import Lottery, PostedPrice
from .baselines.subset_vcg import SubsetVCG, TwoBidder
from .baselines.uniform_price import UniformPrice
from .markets import Market
from .mechanism import Mechanism
from .paper.copies import Copies
from .paper.restricted_capacity import RestrictedCapacity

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
