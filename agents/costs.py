"""What burning costs a bidder, and how much she can burn."""

from dataclasses import dataclass, field
from numbers import Real
from typing import Any

import numpy as np
import scipy

from ..mechanisms import Market, Mechanism
from ..mechanisms.arrays import MAX_VALUE, Floats
from ..mechanisms.errors import InputError, check_number
from ..mechanisms.single_parameter import SingleParameter
from .distributions import Discrete, Distribution, as_distribution

#: Ranks stay this far from 0 and 1, so that a cost is neither 0 nor infinite.
_EDGE = 1e-12


@dataclass(frozen=True)
class Cost:
    """The money that one unit of burn costs her: a number or a distribution.

    Args:
        amount: A number above 0, or a distribution: a `Distribution`, its name, or one of
            scipy.stats.
        correlation: Spearman's correlation between her cost and her need, through a Gaussian
            copula. Her need is the most that the goods can be worth to her, ranked within her own
            prior.

    Example:
        An item is worth 12 to her and an hour costs her 4, so she would wait 3 hours for it:

        >>> from burnlab.agents import Cost, Group, Resampled
        >>> from burnlab.sim import BurnModel
        >>> model = BurnModel("vcg", [Group(1, Resampled([[12]]), cost=Cost(4))], items=1)
        >>> model.play(1).bidders[0].values.tolist()
        [3.0]
    """

    amount: Any = 1.0
    correlation: float = 0.0
    distribution: Distribution = field(init=False, repr=False, compare=False)

    def __post_init__(self) -> None:
        check_number("cost_correlation", self.correlation, -1, 1)
        given = self.amount
        if isinstance(given, Real):
            check_number("cost", given, 0, MAX_VALUE, above=True)
            if self.correlation:
                raise InputError("cost_correlation needs a cost that varies: give a distribution.")
            given = Discrete([float(given)])
        object.__setattr__(self, "distribution", as_distribution(given))
        if not self.distribution.quantile(np.array([_EDGE]))[0] > 0:
            raise InputError("cost can be 0, which makes a bid infinite. Keep every cost above 0.")

    def draw(self, needs: Floats, typical: Floats, noise: Floats) -> Floats:
        """A cost for each of `needs`, given the rising `typical` needs and `noise` (2, count).

        The noise is uniform. Its first row spreads tied needs over their ranks.
        """
        low, high = (typical.searchsorted(needs, side) for side in ("left", "right"))
        ranks = (low + (high - low + 1) * noise[0]) / (len(typical) + 1)
        need, own = scipy.special.ndtri(np.clip([ranks, noise[1]], _EDGE, 1 - _EDGE))
        pearson = 2 * np.sin(np.pi * self.correlation / 6)
        score = pearson * need + np.sqrt(max(0, 1 - pearson**2)) * own
        return self.distribution.quantile(np.clip(scipy.special.ndtr(score), _EDGE, 1 - _EDGE))

    @property
    def heavy_tailed(self) -> bool:
        """Whether the cost, or its reciprocal, may have infinite variance."""
        rare, rarer = self.distribution.quantile(np.array([1e-6, 1e-10]))
        return self.distribution.heavy_tailed or bool(rarer <= 0.0101 * rare)


def in_burn(market: Market, values: Floats, costs: Floats) -> Floats:
    """Rows of values in money, as the amounts of burn that they are worth."""
    return values / costs[..., None] ** market.money


def scaled(market: Market, rows: Floats, factors: Floats) -> Floats:
    """Each row with everything worth its factor times as much. The two broadcast."""
    all_money = type(market).money is Market.money  # the power takes longer than the product
    return rows * (factors[..., None] if all_money else factors[..., None] ** market.money)


def stakes(mechanism: Mechanism, rows: Floats) -> Floats:
    """The most that each row can win: as values her need, and as a report all that she can burn."""
    return rows[..., 0] if isinstance(mechanism, SingleParameter) else mechanism.market.scale(rows)


def within(
    mechanism: Mechanism, reports: Floats, limits: Floats | float, *, ties: bool = False
) -> Floats:
    """The reports, each scaled down until it offers no more than its limit.

    Scaling leaves a rounding error, which decides between equal limits. Where values recur it would
    always favour the same ones, and in a search it would pass for a gain. With `ties` the limit
    holds to the last bit, and a single largest bid equals it.
    """
    if np.isinf(limits).all():
        return reports
    offers = stakes(mechanism, reports)
    if not ties:
        factors = np.divide(limits, offers, out=np.ones(offers.shape), where=offers > limits)
        return scaled(mechanism.market, reports, factors)
    old, new = np.where(offers > limits, np.broadcast_arrays(offers, limits), 1)[..., None]
    money = mechanism.market.money > 0
    reports = np.where(money, reports / old * new, reports)  # dividing first gives exactly 1
    while (rounded_up := stakes(mechanism, reports) > limits).any():
        reports = np.where(rounded_up[..., None] & money, np.nextafter(reports, 0), reports)
    return reports
