"""One mechanism's rounds, boiled down to the figures that a user would publish."""

from collections.abc import Iterator, Mapping
from dataclasses import asdict, dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from ..agents import BestResponse, NoSuperstar, Truthful
from ..agents.priors import favourite_shares
from ..mechanisms import InputError, Mechanism, SubsetVCG
from ..sim import BurnModel
from .intervals import Estimate, c_estimate, mean_estimate, ratio_estimate, settled

#: The tables of a digest.
DIGEST = ("rounds", "favourites")


@dataclass(frozen=True)
class Summary:
    """Means over rounds of the expected outcome, at true values. Intervals are 95%.

    `share` is mean surplus over mean optimal welfare, and the floors are such shares too.
    The gains are lower bounds, and None if nobody searched.
    """

    mechanism: str
    rounds: int
    bidders: int
    optimal_welfare: float
    welfare: float
    burned: float
    surplus: float
    surplus_low: float | None
    surplus_high: float | None
    share: float | None
    share_low: float | None
    share_high: float | None
    exact: bool
    searches: int
    lies: int
    mean_gain: float | None
    max_gain: float | None
    measured_c: float | None
    measured_c_low: float | None
    measured_c_high: float | None
    r: int | None
    floor: float | None
    average_floor: float | None
    notes: tuple[str, ...]
    #: Whether surplus equals `floor` on every profile.
    floor_is_exact: bool = False
    #: The number of the sweep point, and the swept keys' values there.
    point: int = 0
    swept: Mapping[str, Any] = field(default_factory=dict)

    def to_dict(self) -> dict[str, Any]:
        """Flat and ready for JSON, with a field for each swept key."""
        fields: dict[str, Any] = asdict(self) | {"notes": list(self.notes)}
        swept: dict[str, Any] = fields.pop("swept")
        return {"mechanism": self.mechanism} | swept | fields


def floor_is_exact(mechanism: Mechanism) -> bool:
    """Whether the mechanism's floor is an equality."""
    return type(mechanism).floor is SubsetVCG.floor


def summarise(model: BurnModel) -> Summary:
    """The summary of the rounds in a model's records."""
    return summarise_digest(model, digest(model), model.mechanism.name)


def digest(model: BurnModel) -> dict[str, pd.DataFrame]:
    """What a summary needs of the rounds now on record, as the tables in `DIGEST`.

    Tables of consecutive blocks and of other replications may be concatenated. Some may be empty.
    """
    market = model.mechanism.market
    counts = np.zeros(market.width if market.has_favourites else 0)
    if len(counts) and len(values := model.records.values()):
        counts = len(values) * favourite_shares(values.reshape(-1, market.width))
    favourites = pd.DataFrame({"item": np.arange(len(counts), dtype=np.int32), "rounds": counts})
    favourites.insert(0, "replication", np.int32(model.replication))
    return {"rounds": model.records.rounds(), "favourites": favourites}


def summarise_digest(model: BurnModel, tables: Mapping[str, pd.DataFrame], label: str) -> Summary:
    """The summary of concatenated digests. `model` tells the setting, and need not have played."""
    tally = Tally(model, label)
    tally._blocks = [tables["rounds"]]
    if model.mechanism.market.has_favourites:
        tally._favourites = tables["favourites"].groupby("item")["rounds"].sum().to_numpy()
    return tally.summary()


class Tally:
    """Keeps what a summary needs of a model's records, so that they can be cleared."""

    def __init__(self, model: BurnModel, label: str | None = None) -> None:
        self._model, self._label = model, label or model.mechanism.name
        self._blocks: list[pd.DataFrame] = []
        self._favourites = np.zeros(model.mechanism.market.width)

    def collect(self) -> pd.DataFrame:
        """Take in the rounds now on record, and return their table."""
        counts = self._model.mechanism.market.has_favourites
        if counts and len(values := self._model.records.values()):
            self._favourites += len(values) * favourite_shares(values.reshape(-1, values.shape[2]))
        self._blocks.append(self._model.records.rounds())
        return self._blocks[-1]

    def summary(self) -> Summary:
        model, rounds = self._model, pd.concat(self._blocks)
        if rounds.empty:
            raise InputError("the model has no rounds on record: step it first.")
        mechanism, n = model.mechanism, model.population.size
        searches, lies = int(rounds["searchers"].sum()), int(rounds["liars"].sum())
        total_gain = float((rounds["mean_gain"] * rounds["searchers"]).sum())
        honest = not lies and all(
            type(bidder.strategy) in (Truthful, BestResponse) for bidder in model.bidders
        )
        surplus = mean_estimate(rounds["surplus"])
        share = ratio_estimate(rounds["surplus"], rounds["optimal_welfare"])
        if share and share.high is not None:
            share = share._replace(high=min(share.high, max(share.value, 1.0)))
        return Summary(
            mechanism=self._label,
            rounds=len(rounds),
            bidders=n,
            optimal_welfare=float(rounds["optimal_welfare"].mean()),
            welfare=float(rounds["welfare"].mean()),
            burned=float(rounds["burned"].mean()),
            **_fields("surplus", surplus),
            **_fields("share", share),
            exact=bool(rounds["exact"].all()),
            searches=searches,
            lies=lies,
            mean_gain=total_gain / searches if searches else None,
            max_gain=float(rounds["max_gain"].max()) if searches else None,
            **_fields("measured_c", self._measured_c(len(rounds))),
            r=mechanism.top_level(n),
            floor=mechanism.floor(n) if honest else None,
            average_floor=self._average_floor() if honest else None,
            floor_is_exact=honest and floor_is_exact(mechanism),
            notes=tuple(self._notes(rounds, honest)),
        )

    def _measured_c(self, rounds: int) -> Estimate | None:
        people = self._model.population
        if not people.market.has_favourites:
            return None
        together = any(prior.has_common_part for prior, _ in people.draws)
        observations = (rounds if self._model.redraw else 1) * (1 if together else people.size)
        return c_estimate(self._favourites / rounds, observations)

    def _average_floor(self) -> float | None:
        model, c = self._model, self._model.population.independent_c
        if model.redraw and c is not None:
            return model.mechanism.average_floor(model.population.size, c)
        return None

    def _notes(self, rounds: pd.DataFrame, honest: bool) -> Iterator[str]:
        model, name = self._model, self._label
        priors = [prior for prior, _ in model.population.draws]
        if not model.redraw:
            yield "Values are kept, so the intervals describe this one profile, not the prior."
        elif any(prior.heavy_tailed for prior in priors):
            yield "A prior has infinite variance, so the intervals are too narrow."
        elif not settled(rounds["surplus"]):
            yield "Some intervals may be too narrow: the rounds are too few for their skew."
        ties = any(isinstance(p, NoSuperstar) and p.distribution.has_atoms for p in priors)
        if ties and model.mechanism.market.has_favourites:
            yield "Values can tie, and tied favourites are split evenly, which lowers measured c."
        if not rounds["exact"].all() and honest and floor_is_exact(model.mechanism):
            yield f"Under {name}, a round's surplus is exact, but welfare and burn are sampled."
        elif not rounds["exact"].all():
            yield f"Each round's expectation under {name} is sampled; the intervals allow for that."
        if not honest and model.mechanism.floor(model.population.size) is not None:
            yield f"No floor applies to {name}, as not all the bids are truthful."
        if not model.mechanism.truthful:
            yield (
                f"Under {name}, bidders who do not search keep their standing bids, "
                "so its surplus is not that of an equilibrium."
            )


def _fields(name: str, estimate: Estimate | None) -> dict[str, Any]:
    return dict(zip((name, f"{name}_low", f"{name}_high"), estimate or [None] * 3, strict=True))
