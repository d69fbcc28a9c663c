"""`audit` and `assert_truthful`."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import fields
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ...agents import IID, Group, Prior
from ...agents.deviations.game import TOLERANCE, Game
from ...agents.deviations.variants import GAMES, BayesianGame, Sampler, SybilGame
from ...agents.population import Population
from ...agents.streams import Purpose, stream
from ...mechanisms import Custom, InputError, Market, Mechanism, UnitDemand
from ...mechanisms.arrays import Floats
from ...mechanisms.errors import check_whole
from .auditor import Auditor, AuditProgress
from .grid import audit_grid, grid_points
from .one_profile import audit_profile, least_budget
from .prior import Mapper, PriorSearch
from .replay import Replay, audit_replay
from .result import Audit
from .settings import ALPHA, AuditSettings
from .wording import Names

#: The sizes of a profile, unless they are given.
BIDDERS, ITEMS = 4, 3
#: Evaluations by default: with exact outcomes, and with draws.
_EXACT_BUDGET, _SAMPLED_BUDGET = 60_000, 160_000
#: A slow solver divides the default by so much; and a profile, by its numbers over so many.
_SLOW, _SMALL_PROFILE = 40, 500
#: The least default, as so many searches of one bidder.
_LEAST_SEARCHES = 4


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
    return run_audit(rule, settings, bids, case, names, progress, mapper)


def assert_truthful(mechanism: Mechanism | Callable[..., Any], **options: Any) -> Audit:
    """For test suites: `audit`, failing with the counterexample if it finds one."""
    __tracebackhide__ = True  # pytest then points at the caller
    result = audit(mechanism, **options)
    if result.violations:
        raise AssertionError(str(result))
    return result


def run_audit(
    mechanism: Mechanism,
    settings: AuditSettings,
    bids: ArrayLike | None,
    replay: Replay | None,
    names: Names | None,
    progress: AuditProgress | None,
    mapper: Mapper,
) -> Audit:
    """`audit`, once its arguments have their types."""
    if sum(choice is not None for choice in (bids, settings.grid, replay, settings.profiles)) > 1:
        raise InputError("give only one of bids, grid, replay and profiles.")
    market, bidders = mechanism.market, settings.bidders
    if replay:
        bids, settings = replay.values, replay.asked(settings)
    profile = None if bids is None else market.check(bids)
    if profile is not None and bidders not in (None, len(profile)):
        raise InputError(f"bidders is {bidders}, but the bids have {len(profile)} rows.")
    n = (BIDDERS if bidders is None else bidders) if profile is None else len(profile)

    rng, prior = stream(int(settings.seed), Purpose.AUDIT), _sampler(market, n, settings)
    points = None if settings.grid is None else grid_points(settings.grid)
    if profile is not None:
        size = float(market.scale(profile).max())
    elif points is not None:
        size = points[0] or points[1]
    else:  # nearly the largest, since gains are judged against it
        size = float(np.quantile([market.scale(prior(rng)) for _ in range(100)], 0.99))
    game = _game(mechanism, n, settings, prior, yardstick=size if profile is None else 0.0)
    budget = settings.budget or _default_budget(game, one_profile=profile is not None)
    auditor = Auditor(game, budget, settings.alpha, size, rng, names, progress)
    if profile is not None:
        return audit_replay(auditor, replay, profile) if replay else audit_profile(auditor, profile)
    if points is not None:
        return audit_grid(auditor, points)
    return PriorSearch(auditor, prior, mapper).audit(settings.profiles)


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
    options: dict[str, Any] = {"yardstick": yardstick, "tolerance": settings.tolerance}
    if kind is SybilGame:
        return SybilGame(mechanism, bidders, identities=settings.identities, **options)
    if kind is BayesianGame:
        return BayesianGame(mechanism, bidders, prior=prior, **options)
    return kind(mechanism, bidders, **options)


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
