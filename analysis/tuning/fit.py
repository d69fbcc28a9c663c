"""What each part is worth to one population, judged with care against luck."""

from collections.abc import Collection, Sequence

import numpy as np

from ...mechanisms import BayesianOptimal, InputError, Ironing, PostedPrice
from ...mechanisms.arrays import Floats
from ...mechanisms.mixtures.components import PLAIN_VCG, Band, Free, Part
from .candidates import clearing_prices
from .draws import Crowd, Fold
from .surplus import Surpluses

_SHORTLIST = 3
#: One pool is the lottery and none is VCG, which under those names count towards a guarantee.
_PLAINLY: dict[Ironing, Part] = {Ironing(((0, np.inf),)): Free(), Ironing(()): PLAIN_VCG}


class Fit:
    """A pilot sample proposes prices and pools, and a second, larger one scores every part."""

    def __init__(self, crowd: Crowd, draws: int, seed: int) -> None:
        self.crowd = crowd
        self._pilot = Surpluses(crowd.sample(Fold.PILOT, max(8, draws // 8), seed))
        self._surpluses = surpluses_of(crowd, Fold.FIT, draws, seed)
        #: What bayesian-optimal comes to here, if it applies.
        self.ironing: Part | None = None
        if not BayesianOptimal.objection(crowd.market, crowd.size):
            seen = self._pilot.sample.each(lambda _, values: values[..., 0])
            ironing = Ironing.of(crowd.distribution or seen)
            self.ironing = _PLAINLY.get(ironing, ironing) if crowd.market.width == 1 else ironing

    def proposals(self, kinds: Collection[str], *, each_good: bool) -> list[Part]:
        """The parts of these kinds that are made for this population."""
        found: list[Part] = []
        if PostedPrice.name in kinds:
            prices = clearing_prices(self._pilot.sample, each_good=each_good)
            found += sorted(prices, key=lambda part: -self._pilot[part].mean())[:_SHORTLIST]
        if BayesianOptimal.name in kinds and self.ironing is not None:
            found.append(self.ironing)
        return found

    def shares(self, parts: Sequence[Part], bidders: int) -> Floats:
        """Each part's share of optimal welfare, less one standard error of its lead.

        The lead is over the best plain mechanism, on the same profiles. Of many parts some lead by
        luck, most of all under heavy tails or on few rows, and those must not be chosen.
        """
        surpluses, sample = self._surpluses, self._surpluses.sample
        surpluses.prepare(parts)
        known = self.ironing if self.crowd.distribution and self.ironing in parts else None
        plain: list[Part] = [known] if known else [Free(), PLAIN_VCG, Band(1, bidders)]
        best = max(plain, key=lambda part: sample.mean(surpluses[part]))
        leads = [surpluses[part] - surpluses[best] for part in parts]
        scores = np.array([sample.mean(lead) - sample.error(lead) for lead in leads])
        if known:  # nothing beats the Bayesian optimum, whatever the sample says
            scores = np.minimum(scores, 0)
        shares = (sample.mean(surpluses[best]) + scores) / sample.mean(surpluses.optimal)
        # Where parts are the same rule by two names, the plain one gets the weight.
        preferred = np.array([1e-6 * (part == best) + 5e-7 * (part == Free()) for part in parts])
        total: Floats = shares + preferred
        return total


def surpluses_of(crowd: Crowd, fold: Fold, draws: int, seed: int) -> Surpluses:
    surpluses = Surpluses(crowd.sample(fold, draws, seed))
    if not surpluses.sample.mean(surpluses.optimal):
        raise InputError(
            f"{crowd.name}: nothing on offer is worth anything in {draws:,} draws, so there is "
            "nothing to tune. Check the values and the supply."
        )
    return surpluses
