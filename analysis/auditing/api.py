"""`audit` and `assert_truthful`."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ...agents import IID, Correlated, Group, Prior
from ...agents.deviations import GAMES, Bayesian, Game, Sybil
from ...agents.deviations.game import TOLERANCE
from ...agents.population import Population
from ...agents.streams import MAX_SEED, Purpose, stream
from ...mechanisms import Custom, InputError, Market, Mechanism, UnitDemand
from ...mechanisms.arrays import Floats
from ...mechanisms.errors import check_number, check_whole, unknown
from .auditor import Auditor, Progress
from .given import least_budget
from .grid import grid_points
from .hunt import Mapper
from .probes import Sampler
from .result import Audit
from .rules import RULES
from .story import Teller

#: Evaluations by default: with exact outcomes, and with draws.
EXACT_BUDGET, SAMPLED_BUDGET = 60_000, 160_000
#: A slow solver divides the default by so much; and a profile, by its numbers over so many.
_SLOW, _SMALL_PROFILE = 40, 500
#: The least default, as so many searches of one bidder.
_LEAST_SEARCHES = 4
ALPHA = 0.01


def audit(
    mechanism: Mechanism | Callable[..., Any],
    *,
    bids: ArrayLike | None = None,
    bidders: int | None = None,
    items: int | None = None,
    market: Market | None = None,
    values: Any = "uniform",
    scale: float = 1.0,
    profiles: int | None = None,
    against: str = "lie",
    identities: int = 1,
    grid: Sequence[float] | None = None,
    replay: Mapping[str, Any] | None = None,
    budget: int | None = None,
    alpha: float = ALPHA,
    tolerance: float = TOLERANCE,
    seed: int = 0,
    names: tuple[Sequence[str], Sequence[str]] | None = None,
    progress: Progress | None = None,
    mapper: Mapper = map,
) -> Audit:
    """Look for a profitable deviation, and for any other broken rule.

    `mechanism` is a `Mechanism`, or a function for `market` (by default, unit demand with `items`).
    The audit covers the one profile `bids`, the profiles on a `grid`, or a counterexample's
    `recipe()` to `replay`. Otherwise it searches profiles of `bidders` (by default 4), starting
    from `values`, a prior or a distribution, times `scale`. `names` are the bidders' and items'.
    """
    check_whole("seed", seed, 0, MAX_SEED)
    check_number("alpha", alpha, 1e-12, 0.5)
    check_number("tolerance", tolerance, 1e-12, 1)
    check_number("scale", scale, 1e-50, 1e50)
    for name, count, least in (("budget", budget, 200), ("profiles", profiles, 1)):
        if count is not None:
            check_whole(name, count, least, 10**9)
    if sum(choice is not None for choice in (bids, grid, replay, profiles)) > 1:
        raise InputError("give only one of bids, grid, replay and profiles.")
    if against == Bayesian.name and isinstance(values, Correlated):
        raise InputError("bayesian draws her rivals' values afresh, so give independent values.")
    if replay is not None:
        bids, against, identities = _from_recipe(replay)
    rule = _as_mechanism(mechanism, market, items, bids)
    profile = None if bids is None else rule.market.check(bids)
    if profile is not None and bidders not in (None, len(profile)):
        raise InputError(f"bidders is {bidders}, but the bids have {len(profile)} rows.")
    n = (4 if bidders is None else bidders) if profile is None else len(profile)

    rng = stream(int(seed), Purpose.AUDIT)
    prior = _sampler(rule.market, n, values, scale)
    points = None if grid is None else grid_points(grid)
    if profile is not None:
        size, yardstick = float(rule.market.scale(profile).max()), 0.0
    elif points is not None:
        size = yardstick = points[0] or points[1]
    else:
        sizes = [rule.market.scale(prior(rng)) for _ in range(100)]
        size = yardstick = float(np.quantile(sizes, 0.99))
    game = _game(against, rule, n, prior, identities, yardstick=yardstick, tolerance=tolerance)
    budget = budget or _default_budget(game, given=profile is not None)
    auditor = Auditor(game, Teller(game, *(names or ())), budget, alpha, rng, progress, size)
    if profile is not None:
        return auditor.over_profile(profile) if replay is None else auditor.again(replay, profile)
    if points is not None:
        return auditor.over_grid(points)
    return auditor.over_prior(prior, profiles, mapper)


def assert_truthful(mechanism: Mechanism | Callable[..., Any], **options: Any) -> Audit:
    """For test suites: `audit`, failing with the counterexample if it finds one."""
    __tracebackhide__ = True  # pytest then points at the caller
    result = audit(mechanism, **options)
    if result.violations:
        raise AssertionError(str(result))
    return result


def _as_mechanism(
    given: Mechanism | Callable[..., Any],
    market: Market | None,
    items: int | None,
    bids: ArrayLike | None,
) -> Mechanism:
    if isinstance(given, Mechanism):
        if market not in (None, given.market) or items not in (None, given.market.items):
            raise InputError(f"{given.name} already has its market; leave out market and items.")
        return given
    if market is not None and items not in (None, market.items):
        raise InputError(f"items is {items}, but the market has {market.items}. Leave it out.")
    if market is None:
        shape = np.array(bids, object).shape
        market = UnitDemand(items if items is not None else shape[1] if len(shape) == 2 else 3)
    if isinstance(given, type) and issubclass(given, Mechanism):
        return given(market)
    return Custom(market, given)


def _game(
    against: str, rule: Mechanism, bidders: int, prior: Sampler, identities: int, **limits: float
) -> Game:
    if against not in GAMES:
        raise unknown("question", against, GAMES)
    kind = GAMES[against]
    if bidders < kind.movers:
        raise InputError(f"a {against} needs at least {kind.movers} bidders.")
    extras: dict[type[Game], dict[str, Any]] = {
        Sybil: {"identities": identities},
        Bayesian: {"prior": prior},
    }
    return kind(rule, bidders, **limits, **extras.get(kind, {}))


def _default_budget(game: Game, *, given: bool) -> int:
    """Less where an evaluation costs more. It never depends on the clock, so a seed fixes all."""
    cost = max(1.0, game.bidders * game.market.width / _SMALL_PROFILE)
    if given and type(game) is Game and game.exact and game.mechanism.has_shortcut:
        cost = 1.0
    cost *= 1 if game.market.quick else _SLOW
    usual = EXACT_BUDGET if game.exact else SAMPLED_BUDGET
    return max(_LEAST_SEARCHES * least_budget(game), int(usual / cost))


@dataclass(frozen=True, eq=False)
class _Scaled:
    """A population's profiles in another unit of value. Unlike a closure, it can be pickled."""

    people: Population
    factors: Floats

    def __call__(self, rng: np.random.Generator) -> Floats:
        return self.people.market.project(self.people.sample(rng) * self.factors)


def _sampler(market: Market, bidders: int, values: Any, scale: float) -> Sampler:
    check_whole("bidders", bidders, 1, 10**6)
    group = Group(bidders, values if isinstance(values, Prior) else IID(values))
    return _Scaled(Population(market, [group]), scale**market.money)


def _from_recipe(recipe: Mapping[str, Any]) -> tuple[Any, str, int]:
    """The values, the question and the number of false identities."""
    lists = isinstance(recipe, Mapping) and all(
        isinstance(recipe.get(key), list) for key in ("values", "bidders", "reports")
    )
    if not lists or not isinstance(recipe.get("kind"), str):
        raise InputError(
            "a replay needs the keys kind, values, bidders and reports, as an audit gives them."
        )
    kind, kinds = recipe["kind"], [*GAMES, *RULES]
    if kind not in kinds:
        raise unknown("kind of replay", kind, kinds)
    for key, most in (("quota", 10**6), ("seed", 2**63), ("draws", 10**9)):
        check_whole(key, recipe.get(key, 0), 0, most)
    for bidder in recipe["bidders"]:
        check_whole("a bidder", bidder, 0, max(0, len(recipe["values"]) - 1))
    identities = max(1, len(recipe["reports"]) - 1)
    return recipe["values"], kind if kind in GAMES else Game.name, identities
