"""What each part is worth to one population, judged with care against luck, and the final test."""

from collections.abc import Collection, Sequence
from itertools import chain

import numpy as np

from ...mechanisms import MECHANISMS, BayesianOptimal, InputError, Ironing, PostedPrice, applicable
from ...mechanisms.arrays import Floats
from ...mechanisms.mixtures.components import PLAIN_VCG, Band, Free, Part
from ...mechanisms.mixtures.guarantee import proved_floor
from .candidates import clearing_prices
from .draws import Crowd, Fold
from .result import Baseline, Trial
from .surplus import Surpluses
from .weights import Weights

#: The parts that depend on the population, and can be left out.
FITTED = (PostedPrice.name, BayesianOptimal.name)
#: The truthful mechanisms to compare with: general ones, and those for special cases.
_GENERAL = ("vcg", "lottery", "copies", "restricted-capacity", "subset-vcg")
_BASELINES = (*_GENERAL, "hartline-roughgarden", "two-bidder-g", "bayesian-optimal")
_SHORTLIST = 3
#: One pool is the lottery and none is VCG, which under those names count towards a guarantee.
_PLAINLY: dict[Ironing, Part] = {Ironing(((0, np.inf),)): Free(), Ironing(()): PLAIN_VCG}


class Fit:
    """A pilot sample proposes prices and pools, and a second, larger one scores every part.

    A third, which had no say in either, tests the answer.
    """

    def __init__(self, crowd: Crowd, draws: int, seed: int) -> None:
        self.crowd, self._draws, self._seed = crowd, draws, seed
        self._pilot = Surpluses(crowd.sample(Fold.PILOT, max(8, draws // 8), seed))
        self._surpluses = self._drawn(Fold.FIT)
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

    def trial(self, weights: Weights, frontier: Sequence[Weights]) -> Trial:
        """How the tuned `weights`, the `frontier` and the baselines do on fresh draws."""
        crowd, fresh = self.crowd, self._drawn(Fold.TEST)
        fresh.prepare(chain(weights, *frontier))
        sample, tuned = fresh.sample, fresh.mixed(weights)
        rivals = [name for name in _BASELINES if name in applicable(crowd.market, crowd.size)]
        return Trial(
            name=crowd.name,
            bidders=crowd.size,
            draws=sample.count,
            optimal_welfare=sample.mean(fresh.optimal),
            tuned=fresh.score(tuned, weights),
            baselines={name: self._baseline(name, fresh, tuned) for name in rivals},
            frontier=tuple(fresh.score(fresh.mixed(each), each) for each in frontier),
            leverage=sample.leverage,
            has_ceiling=self.ironing is not None and crowd.distribution is not None,
            reliability=sample.judge(tuned, fresh.optimal),
        )

    def _baseline(self, name: str, fresh: Surpluses, tuned: Floats) -> Baseline:
        market, n = self.crowd.market, self.crowd.size
        parts: dict[str, Part] = {"vcg": PLAIN_VCG, "lottery": Free(), "subset-vcg": Band(1, n)}
        if part := self.ironing if name == BayesianOptimal.name else parts.get(name):
            surplus, floor = fresh[part], proved_floor({part: 1.0}, [market], n)
        else:
            mechanism = MECHANISMS[name](market)
            surplus, floor = fresh.of(mechanism), mechanism.floor(n) or 0.0
        score = fresh.score(surplus, {part: 1.0} if part else {})
        return Baseline(score, fresh.sample.estimate(tuned - surplus), floor)

    def _drawn(self, fold: Fold) -> Surpluses:
        surpluses = Surpluses(self.crowd.sample(fold, self._draws, self._seed))
        if not surpluses.sample.mean(surpluses.optimal):
            raise InputError(
                f"{self.crowd.name}: nothing on offer is worth anything in {self._draws:,} draws, "
                "so there is nothing to tune. Check the values and the supply."
            )
        return surpluses
