"""`audit` and `assert_truthful`."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import fields
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ...agents import IID, Group, Population, Prior
from ...agents.deviations.game import TOLERANCE, Game, Sampler
from ...agents.deviations.variants import GAMES, BayesianGame, SybilGame
from ...agents.streams import Purpose, stream
from ...mechanisms import Custom, InputError, Market, Mechanism, UnitDemand
from ...mechanisms.arrays import Floats
from ...mechanisms.errors import check_whole
from .auditor import Auditor, AuditProgress
from .grid import audit_grid, grid_points
from .one_profile import audit_profile, audit_replay, least_budget
from .prior import Mapper, PriorSearch
from .result import Audit
from .settings import ALPHA, AuditSettings, Replay
from .wording import Names

#: A mechanism, its class, or a function of the bids.
Auditable = Mechanism | Callable[..., Any]

#: The sizes of a profile, unless they are given.
BIDDERS, ITEMS = 4, 3
#: Evaluations by default: with exact outcomes, and with draws.
_EXACT_BUDGET, _SAMPLED_BUDGET = 60_000, 160_000
#: A slow solver divides the default by so much; and a profile, by its numbers over so many.
_SLOW, _SMALL_PROFILE = 40, 500
#: The least default, as so many searches of one bidder.
_LEAST_SEARCHES = 4


def audit(
    mechanism: Auditable,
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
    names: Names | None = None,
    progress: AuditProgress | None = None,
    mapper: Mapper = map,
) -> Audit:
    """Look for a profitable deviation, and for any other broken rule.

    `mechanism` is a `Mechanism`, or a function for `market` (by default, unit demand with `items`).
    The audit covers the one profile `bids`, the profiles on a `grid`, or a counterexample's
    `recipe()` to `replay`. Otherwise it searches profiles of `bidders` (by default 4), starting
    from `values`, a prior or a distribution, times `scale`. `names` are the bidders' and items'.
    """
    arguments = locals()
    settings = AuditSettings(**{each.name: arguments[each.name] for each in fields(AuditSettings)})
    case = None if replay is None else Replay.read(replay)
    rule = _as_mechanism(mechanism, market, items, case.values if case else bids)
    if sum(choice is not None for choice in (bids, grid, replay, profiles)) > 1:
        raise InputError("give only one of bids, grid, replay and profiles.")
    if case:
        bids, settings = case.values, case.asked(settings)
    profile = None if bids is None else rule.market.check(bids)
    if profile is not None and bidders not in (None, len(profile)):
        raise InputError(f"bidders is {bidders}, but the bids have {len(profile)} rows.")
    n = (BIDDERS if bidders is None else bidders) if profile is None else len(profile)

    rng, prior = stream(int(seed), Purpose.AUDIT), _sampler(rule.market, n, settings)
    points = None if grid is None else grid_points(grid)
    if profile is not None:
        size = float(rule.market.scale(profile).max())
    elif points is not None:
        size = points[0] or points[1]
    else:  # nearly the largest, since gains are judged against it
        size = float(np.quantile([rule.market.scale(prior(rng)) for _ in range(100)], 0.99))
    game = _game(rule, n, settings, prior, yardstick=size if profile is None else 0.0)
    budget = budget or _default_budget(game, one_profile=profile is not None)
    auditor = Auditor(game, budget, alpha, size, rng, names, progress)
    if profile is not None:
        return audit_replay(auditor, case, profile) if case else audit_profile(auditor, profile)
    if points is not None:
        return audit_grid(auditor, points)
    return PriorSearch(auditor, prior, mapper).audit(profiles)


def assert_truthful(mechanism: Auditable, **options: Any) -> Audit:
    """For test suites: `audit`, failing with the counterexample if it finds one."""
    __tracebackhide__ = True  # pytest then points at the caller
    result = audit(mechanism, **options)
    if result.violations:
        raise AssertionError(str(result))
    return result


def _as_mechanism(
    given: Auditable, market: Market | None, items: int | None, bids: ArrayLike | None
) -> Mechanism:
    if isinstance(given, Mechanism):
        if market not in (None, given.market) or items not in (None, given.market.items):
            raise InputError(f"{given.name} already has its market; leave out market and items.")
        return given
    if market is not None and items not in (None, market.items):
        raise InputError(f"items is {items}, but the market has {market.items}. Leave it out.")
    if market is None:
        shape = np.array(bids, object).shape
        market = UnitDemand(items if items is not None else shape[1] if len(shape) == 2 else ITEMS)
    if isinstance(given, type) and issubclass(given, Mechanism):
        return given(market)
    return Custom(market, given)


def _game(
    mechanism: Mechanism, bidders: int, settings: AuditSettings, prior: Sampler, yardstick: float
) -> Game:
    kind = GAMES[settings.against]
    if bidders < kind.movers:
        raise InputError(f"a {kind.name} needs at least {kind.movers} bidders.")
    own: dict[type, list[Any]] = {SybilGame: [settings.identities], BayesianGame: [prior]}
    tolerance = settings.tolerance
    return kind(mechanism, bidders, *own.get(kind, []), yardstick=yardstick, tolerance=tolerance)


def _default_budget(game: Game, *, one_profile: bool) -> int:
    """Less where an evaluation costs more. It never depends on the clock, so a seed fixes all."""
    cost = max(1.0, game.bidders * game.market.width / _SMALL_PROFILE)
    if one_profile and type(game) is Game and game.exact and game.mechanism.has_shortcut:
        cost = 1.0
    cost *= 1 if game.market.quick else _SLOW
    usual = _EXACT_BUDGET if game.exact else _SAMPLED_BUDGET
    return max(_LEAST_SEARCHES * least_budget(game), int(usual / cost))


def _sampler(market: Market, bidders: int, settings: AuditSettings) -> Sampler:
    """It goes to other processes, so it cannot be a closure."""
    check_whole("bidders", bidders, 1, 10**6)
    prior = settings.values if isinstance(settings.values, Prior) else IID(settings.values)
    return partial(_sample, Population(market, [Group(bidders, prior)]), settings.scale)


def _sample(people: Population, scale: float, rng: np.random.Generator) -> Floats:
    return people.market.project(people.sample(rng) * scale**people.market.money)
