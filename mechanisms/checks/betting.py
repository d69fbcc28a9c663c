"""A test of a mean that holds for any bounded draws, however few or skewed."""

import numpy as np

from ..arrays import Floats

#: Bets, as shares of the largest safe one. Small ones suit noisy draws, and large ones steady ones.
_BETS = np.append(0.5 ** np.arange(1, 9), [0.7, 0.85, 0.99])


def is_biased(gaps: Floats, low: float, high: float, alpha: float) -> bool:
    """Whether independent `gaps`, each from `low` < 0 to `high` > 0, refute a mean of 0.

    If their expectations sum to 0, this is so with probability at most `alpha`. For a fixed bet b
    that keeps each factor positive, the product of 1 + b * gap has an expectation of at most 1, as
    a geometric mean is at most the arithmetic one. So has the mean over several bets, and Markov's
    inequality does the rest. The less the gaps vary, the smaller the bias that is found.
    """
    bets = np.append(-_BETS / low, -_BETS / high)
    bounded = np.clip(gaps, low, high)
    growth = [np.log1p(bet * bounded).sum() for bet in bets]
    return bool(np.logaddexp.reduce(growth) > np.log(len(bets) / alpha))
