"""Distributions of a single value."""

import math
import warnings
from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np
import scipy

from ..mechanisms.arrays import MAX_VALUE, Floats
from ..mechanisms.errors import InputError, check_number, unknown

#: By Chebyshev's inequality, a true variance leaves at most 1 / _FAR² beyond _FAR deviations.
_FAR = 1000


class Distribution(ABC):
    """A distribution on the non-negative numbers. A subclass needs only `quantile`.

    Example:
        >>> import numpy as np
        >>> from burnlab.agents import Distribution
        >>> class LargerOfTwo(Distribution):
        ...     def quantile(self, levels):
        ...         return np.sqrt(levels)
        >>> LargerOfTwo().quantile(np.array([0.25])).tolist()
        [0.5]
        >>> LargerOfTwo().sample((3, 2), np.random.default_rng(0)).shape
        (3, 2)
    """

    name: ClassVar[str]

    @abstractmethod
    def quantile(self, levels: Floats) -> Floats:
        """The inverse of the distribution function.

        Args:
            levels: An array of probabilities, each at least 0 and below 1.

        Returns:
            For each level, the value below which that share of the draws falls.
        """

    def sample(self, shape: tuple[int, ...], rng: np.random.Generator) -> Floats:
        """Draw values independently.

        Args:
            shape: The shape of the result.
            rng: The source of randomness.

        Returns:
            An array of draws.
        """
        # By inversion, so that a sweep over a parameter moves the same bidders.
        return self.quantile(rng.random(shape))

    @property
    def heavy_tailed(self) -> bool:
        """Whether the variance is infinite, which makes intervals of means too narrow."""
        return False

    @property
    def has_atoms(self) -> bool:
        """Whether two draws can tie."""
        return False


@dataclass(frozen=True)
class Uniform(Distribution):
    """Even on [low, high].

    Args:
        low: The lowest value, which is at least 0.
        high: The highest value.

    Example:
        >>> import numpy as np
        >>> from burnlab.agents import Uniform
        >>> Uniform(2, 6).quantile(np.array([0, 0.5])).tolist()
        [2.0, 4.0]
    """

    name = "uniform"
    low: float = 0.0
    high: float = 1.0

    def __post_init__(self) -> None:
        check_number("low", self.low, 0, MAX_VALUE)
        check_number("high", self.high, self.low, MAX_VALUE, above=True)

    def quantile(self, levels: Floats) -> Floats:
        return self.low + (self.high - self.low) * levels


@dataclass(frozen=True)
class Exponential(Distribution):
    """Exponential with the given mean.

    Args:
        mean: The mean value.

    Example:
        >>> import numpy as np
        >>> from burnlab.agents import Exponential
        >>> Exponential(10).quantile(np.array([0.5])).round(3).tolist()  # 10 log 2
        [6.931]
    """

    name = "exponential"
    mean: float = 1.0

    def __post_init__(self) -> None:
        check_number("mean", self.mean, 0, MAX_VALUE, above=True)

    def quantile(self, levels: Floats) -> Floats:
        return -self.mean * np.log1p(-levels)


@dataclass(frozen=True)
class Lognormal(Distribution):
    """The logarithm is normal, with mean mu and standard deviation sigma.

    Args:
        sigma: The standard deviation of the logarithm.
        mu: The mean of the logarithm, so that the median value is exp(mu).

    Example:
        >>> import numpy as np
        >>> from burnlab.agents import Lognormal
        >>> Lognormal(sigma=0.8, mu=np.log(100)).quantile(np.array([0.5])).round(9).tolist()
        [100.0]
    """

    name = "lognormal"
    sigma: float = 1.0
    mu: float = 0.0

    def __post_init__(self) -> None:
        check_number("sigma", self.sigma, 0, 10, above=True)
        check_number("mu", self.mu, -100, 100)

    def quantile(self, levels: Floats) -> Floats:
        return np.exp(self.mu + self.sigma * scipy.special.ndtri(levels))


@dataclass(frozen=True)
class Pareto(Distribution):
    """Above x with probability (minimum / x)^shape, plus `shift`.

    Args:
        shape: The lower it is, the heavier the tail. At 2 or below, the variance is infinite.
        minimum: The lowest value, before the shift.
        shift: It is added to every value. With `-minimum`, values start at 0.

    Example:
        A quarter of the values are above 2:

        >>> import numpy as np
        >>> from burnlab.agents import Pareto
        >>> Pareto(shape=2).quantile(np.array([0.75])).tolist()
        [2.0]
    """

    name = "pareto"
    shape: float = 2.5
    minimum: float = 1.0
    shift: float = 0.0

    def __post_init__(self) -> None:
        check_number("shape", self.shape, 0.2)
        check_number("minimum", self.minimum, 0, MAX_VALUE, above=True)
        check_number("shift", self.shift, -self.minimum, MAX_VALUE)

    def quantile(self, levels: Floats) -> Floats:
        return self.minimum * (1 - levels) ** (-1 / self.shape) + self.shift

    @property
    def heavy_tailed(self) -> bool:
        return self.shape <= 2


@dataclass(frozen=True)
class Discrete(Distribution):
    """A table of points and their probabilities, by default equal.

    Args:
        points: The possible values.
        probabilities: The chance of each point. They must sum to 1.

    Example:
        >>> import numpy as np
        >>> from burnlab.agents import Discrete
        >>> Discrete([1, 10], [0.9, 0.1]).quantile(np.array([0.5, 0.95])).tolist()
        [1.0, 10.0]
    """

    name = "discrete"
    points: Sequence[float]
    probabilities: Sequence[float] | None = None

    def __post_init__(self) -> None:
        if not len(self.points):
            raise InputError("points must list at least one value.")
        chances = self.probabilities
        if chances is None:
            chances = [1 / len(self.points)] * len(self.points)
        if len(chances) != len(self.points):
            raise InputError(f"{len(self.points)} points have {len(chances)} probabilities.")
        for point, chance in zip(self.points, chances, strict=True):
            check_number("each point", point, 0, MAX_VALUE)
            check_number("each probability", chance, 0, 1)
        if not math.isclose(sum(chances), 1, abs_tol=1e-6):
            raise InputError(f"probabilities must sum to 1, not {sum(chances):.7g}.")
        points, chances = zip(*sorted(zip(self.points, chances, strict=True)), strict=True)
        object.__setattr__(self, "points", points)
        object.__setattr__(self, "probabilities", chances)

    def quantile(self, levels: Floats) -> Floats:
        steps = np.cumsum(np.array(self.probabilities))
        atoms = steps.searchsorted(levels * steps[-1], "right")
        return np.asarray(np.take(self.points, atoms), np.float64)

    @property
    def has_atoms(self) -> bool:
        return True


@dataclass(frozen=True)
class SciPy(Distribution):
    """Any distribution of scipy.stats with its parameters set, such as `stats.gamma(2)`."""

    name = "scipy"
    frozen: Any

    def __post_init__(self) -> None:
        try:
            low = float(self.frozen.support()[0])
        except (AttributeError, TypeError, ValueError):
            raise InputError(
                "values must be a distribution's name, or a scipy.stats distribution of one "
                f"number with its parameters set, not {self.frozen!r}."
            ) from None
        if math.isnan(low):
            raise InputError("these parameters are not valid for this scipy.stats distribution.")
        if low < 0:
            raise InputError(
                f"this distribution reaches down to {low:g}, but values cannot be negative. "
                "Shift it with loc, or use a truncated one such as truncnorm."
            )

    def quantile(self, levels: Floats) -> Floats:
        inverse = self.frozen.ppf if self._classic else self.frozen.icdf
        # A discrete distribution's quantile at 0 lies one below its support.
        return np.asarray(inverse(np.maximum(levels, 1e-300)), np.float64)

    def sample(self, shape: tuple[int, ...], rng: np.random.Generator) -> Floats:
        # Some of SciPy's quantiles need a search for a root; its own samplers do not.
        if not self._classic:
            return np.asarray(self.frozen.sample(shape, rng=rng), np.float64)
        if not (self.has_atoms and hasattr(self.frozen, "dist")):
            return np.asarray(self.frozen.rvs(size=shape, random_state=rng), np.float64)
        # SciPy casts discrete draws to integers after it adds `loc`, so that is added here.
        family, keywords = self.frozen.dist, dict(self.frozen.kwds)
        shapes, rest = self.frozen.args[: family.numargs], self.frozen.args[family.numargs :]
        loc = rest[0] if rest else keywords.pop("loc", 0)
        drawn = family.rvs(*shapes, **keywords, size=shape, random_state=rng)
        return np.asarray(drawn + loc, np.float64)

    @property
    def heavy_tailed(self) -> bool:
        if math.isfinite(self.frozen.support()[1]):
            return False
        # Where the variance is infinite, SciPy's formula for it may give NaN or any number.
        with warnings.catch_warnings(action="ignore"):
            variance = self.frozen.var() if self._classic else self.frozen.variance()
            if not 0 <= variance < math.inf:
                return True
            if self.has_atoms:  # SciPy would find their tail by summing up to it
                return False
            tail = self.frozen.sf if self._classic else self.frozen.ccdf
            return bool(tail(self.frozen.mean() + _FAR * math.sqrt(variance)) > _FAR**-2)

    @property
    def has_atoms(self) -> bool:
        if self._classic:
            return hasattr(getattr(self.frozen, "dist", self.frozen), "pmf")
        return hasattr(self.frozen, "pmf") and bool(self.frozen.pmf(self.frozen.median()) > 0)

    @property
    def _classic(self) -> bool:
        return hasattr(self.frozen, "rvs")


#: The built-in distributions, by name.
DISTRIBUTIONS: dict[str, type[Distribution]] = {
    kind.name: kind for kind in (Uniform, Exponential, Lognormal, Pareto, Discrete)
}


def as_distribution(given: object) -> Distribution:
    """A distribution from its name, from one of scipy.stats, or as it is."""
    if isinstance(given, Distribution):
        return given
    if not isinstance(given, str):
        return SciPy(given)
    if given not in DISTRIBUTIONS:
        raise unknown("distribution", given, DISTRIBUTIONS)
    if given == Discrete.name:
        raise InputError("a discrete distribution needs its points, as in Discrete([1, 10]).")
    return DISTRIBUTIONS[given]()
