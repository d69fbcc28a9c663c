"""A tuned mechanism, and how it did on fresh draws."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, NamedTuple

from ...mechanisms import Divisible, Ironing, Market, Mixture
from ...mechanisms.mixtures.components import PLAIN_VCG, Band, Level, Part, Prices
from ...mechanisms.mixtures.guarantee import largest_guarantee
from ..estimates import Estimate, fields
from ..reliability import Reliability
from ..report.presented import Presented

if TYPE_CHECKING:
    import pandas as pd


class Score(NamedTuple):
    surplus: Estimate
    share: Estimate  # of optimal welfare
    #: The score of real runs, if this one rests on a theorem.
    sampled: "Score | None" = None

    def to_dict(self) -> dict[str, Any]:
        figures = fields("surplus", self.surplus) | fields("share", self.share)
        run = fields("sampled_surplus", (self.sampled or self).surplus)
        return figures | run | {"by_theorem": self.sampled is not None}


class Baseline(NamedTuple):
    score: Score
    lead: Estimate  # the tuned mechanism's surplus less this one's, on the same draws
    floor: float


@dataclass(frozen=True)
class Trial:
    """One population's results on fresh draws."""

    name: str
    bidders: int
    draws: int
    optimal_welfare: float
    tuned: Score
    baselines: Mapping[str, Baseline]
    #: The best mixture for each guarantee of `Tuning.frontier`.
    frontier: tuple[Score, ...]
    #: Bidders over held-out rows, or 0 without a table.
    leverage: float
    #: Whether bayesian-optimal knows the prior, so that no truthful mechanism can beat it.
    has_ceiling: bool
    #: The judgement on the tuned mechanism's intervals.
    reliability: Reliability

    def to_dict(self) -> dict[str, Any]:
        details = {
            name: score.to_dict() | fields("lead", lead) | {"floor": floor}
            for name, (score, lead, floor) in self.baselines.items()
        }
        return {
            "population": self.name,
            "bidders": self.bidders,
            "draws": self.draws,
            "optimal_welfare": self.optimal_welfare,
            **self.tuned.to_dict(),
            "baselines": {name: detail["surplus"] for name, detail in details.items()},
            "baseline_details": details,
        }


@dataclass(frozen=True, repr=False)
class Tuning(Presented):
    """What `tune` returns: a mixture of truthful mechanisms, and how it did on fresh draws.

    Example:
        >>> import numpy as np
        >>> from burnlab.scenarios import tune
        >>> past = np.random.default_rng(0).exponential(size=(40, 1))
        >>> tuning = tune(past, bidders=3, guarantee=0.2, draws=20)
        >>> tuning.guarantee >= 0.2, round(sum(part["weight"] for part in tuning.parts), 6)
        (True, 1.0)
    """

    #: The tuned mechanism, which can be run like any other.
    mechanism: Mixture
    #: The chance with which it runs each of its parts. `parts` gives them as plain values.
    weights: Mapping[Part, float]
    #: The share of optimal welfare that it is proved to keep on every profile.
    guarantee: float
    #: Rising guarantees, from that of the unconstrained mixture to the largest.
    frontier: tuple[float, ...]
    #: Its results beside the baselines', for each population. `table` gives them as rows.
    trials: tuple[Trial, ...]
    #: The seed of all the draws.
    seed: int

    _PAGE = "analysis.tuning.page:present"

    @property
    def finding(self) -> str:
        """What the tuned mechanism keeps, beside the best baseline."""
        return self._present().finding

    def table(self) -> "pd.DataFrame":
        """A row for the tuned mechanism and for each baseline, in each population."""
        import pandas as pd

        rows = []
        for trial in self.trials:
            tuned = {"tuned": trial.tuned.to_dict() | {"floor": self.guarantee}}
            for name, figures in (tuned | trial.to_dict()["baseline_details"]).items():
                rows.append({"population": trial.name, "mechanism": name} | figures)
        return pd.DataFrame(rows)

    @property
    def worst(self) -> Trial:
        """The population that is left the smallest share."""
        return min(self.trials, key=lambda trial: trial.tuned.share.value)

    @property
    def parts(self) -> list[dict[str, Any]]:
        """Each part's weight, name and parameters, the heaviest first."""
        market, n = self.mechanism.market, self.mechanism.bidders
        return [{"weight": w} | _keys(part, market, n) for part, w in self.weights.items()]

    def to_dict(self) -> dict[str, Any]:
        """What `burnlab tune --json` prints. The figures at the top are the `worst` trial's."""
        parts = self.parts
        for part in parts:
            if "pools" in part:  # JSON has no infinity, so an open pool ends in null
                part["pools"] = [[a, None if b == float("inf") else b] for a, b in part["pools"]]
        return self.worst.to_dict() | {
            "bidders": self.mechanism.bidders,
            "guarantee": self.guarantee,
            "largest_guarantee": largest_guarantee(self.mechanism.bidders),
            "seed": self.seed,
            "parts": parts,
            "populations": [trial.to_dict() for trial in self.trials],
            "frontier": [self._point(index) for index in range(len(self.frontier))],
        }

    def _point(self, index: int) -> dict[str, Any]:
        """A point of the frontier, in the population that it leaves the smallest share."""
        score = min((trial.frontier[index] for trial in self.trials), key=lambda score: score.share)
        return {
            "guarantee": self.frontier[index],
            **fields("share", score.share),
            **fields("sampled_share", (score.sampled or score).share),
            "by_theorem": score.sampled is not None,
        }


def _keys(part: Part, market: Market, bidders: int) -> dict[str, Any]:
    if part == PLAIN_VCG:
        return {"part": "vcg"}
    if isinstance(part, Level):
        key = "shares" if isinstance(market, Divisible) else "copies"
        return {"part": "vcg", key: part.copies if part.copies % 1 else int(part.copies)}
    if isinstance(part, Band):
        sizes = {"sizes": [part.smallest, part.largest]} if part != Band(1, bidders) else {}
        single = part.smallest == part.largest
        return {"part": "subset-vcg"} | ({"size": part.smallest} if single else sizes)
    if isinstance(part, Prices):
        price = list(part.price) if isinstance(part.price, tuple) else part.price
        return {"part": "posted-price", "price": price}
    if isinstance(part, Ironing):
        return {"part": "bayesian-optimal", "pools": [list(pool) for pool in part.pools]}
    return {"part": "lottery"}
