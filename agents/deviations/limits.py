"""The reports that are open to a bidder who can burn only so much."""

from dataclasses import dataclass

import numpy as np

from ...mechanisms import Mechanism
from ...mechanisms.arrays import Floats
from ..costs import stakes


def capped(mechanism: Mechanism, reports: Floats, limit: float) -> Floats:
    """`reports` (count, width), each scaled down until it offers at most `limit`.

    This holds to the last bit, since one bit would decide a tie with a rival at the same limit,
    and pass for a gain. So it divides first, which makes a single largest bid exactly the limit.
    """
    if limit == np.inf:
        return reports
    money, offers = mechanism.market.money > 0, stakes(mechanism, reports)[:, None]
    over = (offers > limit) & money
    reports = np.where(over, reports / np.where(over, offers, 1) * limit, reports)
    while (rounded_up := stakes(mechanism, reports) > limit).any():
        reports = np.where(rounded_up[:, None] & money, np.nextafter(reports, 0), reports)
    return reports


@dataclass(frozen=True)
class LimitedReports:
    """A market's reports, as a space to search, with none that offers more than `limit`."""

    mechanism: Mechanism
    limit: float

    @property
    def width(self) -> int:
        return self.mechanism.market.width

    @property
    def items(self) -> int:
        return self.mechanism.market.items

    @property
    def money(self) -> Floats:
        return self.mechanism.market.money

    def project(self, rows: Floats) -> Floats:
        return capped(self.mechanism, self.mechanism.market.project(rows), self.limit)

    def exposure(self, allocation: Floats) -> Floats:
        return self.mechanism.market.exposure(allocation)
