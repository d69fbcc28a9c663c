"""The reports of a bidder who can burn only so much."""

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
