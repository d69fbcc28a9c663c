"""`tune_mechanism`."""

from collections.abc import Collection, Sequence
from itertools import count

import numpy as np

from ...agents.streams import MAX_SEED
from ...mechanisms import InputError, Mixture, MultiUnit, UnitDemand, applicable
from ...mechanisms.display.progress import Progress, reporting
from ...mechanisms.errors import check_number, check_whole, unknown
from ...mechanisms.mixtures.components import Part
from ...mechanisms.mixtures.guarantee import largest_guarantee, proved_floor
from ...mechanisms.mixtures.mixture import market_kind
from .candidates import covering_bands, grid_parts, midpoints
from .draws import Crowd
from .fit import FITTED, Fit
from .result import Tuning
from .weights import WeightProgram, rounded_down

#: Limits on the populations, a profile's values and all values drawn, to bound the memory.
MAX_POPULATIONS, _PROFILE_CELLS, MAX_DRAWN_CELLS = 100, 1_000_000, 100_000_000
#: By default, draw enough profiles for an interval, and no more values than take seconds.
_MIN_DRAWS, _DRAWN_CELLS = 40, 6_000_000
#: How often the grids' gaps are halved around the answer, and the points on the plotted frontier.
_REFINEMENTS, _FRONTIER = 3, 13


def tune_mechanism(
    crowds: Sequence[Crowd],
    *,
    guarantee: float = 0.0,
    without: Collection[str] = (),
    same_items: bool = True,
    draws: int | None = None,
    seed: int = 0,
    progress: Progress | bool | None = None,
) -> Tuning:
    """The mixture with the best worst share among `crowds` that keeps `guarantee` on every profile.

    It is the best mixture of the parts on offer, and another truthful mechanism may keep more.
    Each crowd has `draws` profiles to fit on, and as many to report on. Goods get their own prices
    only if the crowds have the `same_items`. `without` names fitted parts to leave out.
    """
    _check_crowds(crowds, draws)
    check_whole("seed", seed, 0, MAX_SEED)
    for name in set(without) - set(FITTED):
        raise unknown("fitted part", name, FITTED)
    with reporting("tune", progress) as advance:
        return _tuned(crowds, guarantee, without, same_items, draws, seed, advance)


def _tuned(
    crowds: Sequence[Crowd],
    guarantee: float,
    without: Collection[str],
    same_items: bool,
    draws: int | None,
    seed: int,
    advance: Progress,
) -> Tuning:
    markets, bidders = [crowd.market for crowd in crowds], max(crowd.size for crowd in crowds)
    guarantee, steps = _checked_guarantee(guarantee, bidders), count()

    def announce(doing: str) -> None:
        advance(doing, next(steps), 3 * len(crowds) + 1)

    kinds = set(FITTED).difference(without).intersection(*map(applicable, markets))
    each_good = same_items and len({len(market.stock) for market in markets}) == 1
    parts, fits = grid_parts(markets, bidders), []
    for crowd in crowds:
        announce(f"Drawing {crowd.name}")
        fits.append(Fit(crowd, draws or _default_draws(crowd, len(crowds)), seed))
        parts += [p for p in fits[-1].proposals(kinds, each_good=each_good) if p not in parts]
    for fit in fits:
        announce(f"Fitting {fit.crowd.name}")
        fit.shares(parts, bidders)

    announce("Choosing weights")
    program = _refined(parts, fits, bidders, guarantee)
    weights = program.shortest(guarantee)
    demands = np.linspace(0, largest_guarantee(bidders), _FRONTIER)
    frontier = [program.best(demand) for demand in demands.tolist()]
    trials = []
    for fit in fits:
        announce(f"Testing {fit.crowd.name}")
        trials.append(fit.trial(weights, frontier))
    announce("Done")
    return Tuning(
        mechanism=Mixture(markets[0], weights, bidders),
        weights=weights,
        guarantee=max(guarantee, rounded_down(proved_floor(weights, markets, bidders))),
        frontier=tuple(proved_floor(each, markets, bidders) for each in frontier),
        trials=tuple(trials),
        seed=int(seed),
    )


def _check_crowds(crowds: Sequence[Crowd], draws: int | None) -> None:
    check_whole("the number of populations", len(crowds), 1, MAX_POPULATIONS)
    if len(kinds := dict.fromkeys(market_kind(crowd.market) for crowd in crowds)) > 1:
        raise InputError(
            f"one mechanism serves one kind of market, but these are {' and '.join(kinds)}. "
            "Tune each kind by itself."
        )
    cells = [crowd.size * crowd.market.width for crowd in crowds]
    if max(cells) > _PROFILE_CELLS:
        raise InputError(
            f"a profile of {max(cells):,} values is past tune's limit of {_PROFILE_CELLS:,}. "
            "Use fewer bidders."
        )
    least = _MIN_DRAWS if draws is None else 10
    if least * sum(cells) > MAX_DRAWN_CELLS:
        raise InputError("these populations are too large to tune together. Use fewer.")
    if draws is not None:
        check_whole("draws", draws, least, min(10**6, MAX_DRAWN_CELLS // sum(cells)))


def _checked_guarantee(guarantee: float, bidders: int) -> float:
    check_number("guarantee", guarantee, 0)
    if guarantee > (most := largest_guarantee(bidders)) * (1 + 1e-12):
        raise InputError(
            f"a guarantee of {guarantee:g} cannot be met. The largest that can be promised for "
            f"{bidders:,} bidders is {rounded_down(most)}, which is 1/H_n. "
            "Ask for that share or less."
        )
    return min(guarantee, most)


def _default_draws(crowd: Crowd, crowds: int) -> int:
    """As many as take seconds. The count never depends on the clock, so that a seed fixes all."""
    market = crowd.market
    most = 8000 if isinstance(market, UnitDemand | MultiUnit) else 1000
    most = 300 if crowd.has_row_quotas else most
    affordable = min(most, _DRAWN_CELLS // (crowd.size * market.width)) * market.quick
    return max(_MIN_DRAWS, affordable * 2 // max(2, crowds))


def _refined(parts: list[Part], fits: list[Fit], bidders: int, guarantee: float) -> WeightProgram:
    """The program, once the gaps in the grids around its answer are filled."""
    markets = [fit.crowd.market for fit in fits]
    for _ in range(1 + _REFINEMENTS * all(market.quick for market in markets)):
        shares = np.array([fit.shares(parts, bidders) for fit in fits])
        program = WeightProgram(parts, shares, markets, bidders)
        used = list(program.best(guarantee))
        proposed = dict.fromkeys([*midpoints(used[:4], parts, markets), *covering_bands(used)])
        if not (more := [part for part in proposed if part not in parts]):
            break
        parts = parts + more
    return program
