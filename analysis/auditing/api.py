"""`audit` and `assert_truthful`."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import fields, replace
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ...agents import IID, Group, Population, Prior
from ...agents.deviations.domain import Domain
from ...agents.deviations.game import TOLERANCE, Game, Sampler
from ...agents.deviations.variants import (
    GAMES,
    AuctioneerGame,
    BayesianGame,
    OutOfClassGame,
    SybilGame,
)
from ...agents.streams import Purpose, stream
from ...mechanisms import InputError, Market, Mechanism
from ...mechanisms.arrays import Floats
from ...mechanisms.display.progress import counting
from ...mechanisms.distribution import GLOBAL_DRAWS, EnumerationError
from ...mechanisms.errors import MechanismError, check_whole
from ...mechanisms.global_generators import preserved
from ...mechanisms.mechanism import ASKED_TO_SAMPLE
from ..frames import labelled
from ..proving import require_solver
from .auditor import Auditor, AuditProgress
from .crashes import Crash
from .enumeration import Sampling, choose_method, profiles_needed, trial_profiles
from .function import AuditedFunction, GlobalDrawError
from .grid import audit_grid, grid_points
from .one_profile import audit_profile, audit_replay, least_budget, uses_shortcut
from .prior import Mapper, PriorSearch
from .result import Audit
from .rulebook import IRRATIONAL, NEGATIVE, Feasible
from .settings import ALPHA, AuditSettings, Replay
from .subject import Auditable, as_mechanism, audited
from .wording import Names

#: Evaluations by default: with exact outcomes, and with draws.
_EXACT_BUDGET, _SAMPLED_BUDGET = 60_000, 160_000
#: Enumerated draws get so many for each way, up to so many. That takes about as long as a sample.
_EACH_WAY, _ENUMERATED_BUDGET = 20_000, 100_000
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
    progress: AuditProgress | bool | None = None,
    mapper: Mapper = map,
    step: float | None = None,
    max_bid: float | None = None,
    min_bid: float | None = None,
    sellers: int = 0,
    allow: Sequence[str] = (),
    feasible: Feasible | None = None,
    kept: float = 1.0,
    base_fee: float = 0.0,
    sample: bool = False,
    prove: bool = False,
    time_limit: float | None = None,
) -> Audit:
    """Look for a profitable deviation, and for any other broken rule.

    Give at most one of `bids`, `grid`, `replay` and `profiles`. With none of the first three, the
    audit searches profiles from a prior, and then ones that it directs towards a gain.

    Args:
        mechanism: A `Mechanism`, or a function for `market`.
        bids: The one profile to audit.
        bidders: The number of bidders, by default 4, or 3 for a proof.
        items: The number of items, if there is no `market`.
        market: The market of a function. By default it is unit demand with `items`.
        values: The prior or the distribution from which the search starts.
        scale: The prior's values are multiplied by this.
        profiles: The most profiles to draw from the prior.
        against: Who deviates: "lie", "sybil", "coalition", "risk-averse", "out-of-class",
            "bayesian" or "auctioneer".
        identities: The number of false bids that a sybil or the auctioneer may add.
        grid: Numbers from which to make every profile and every lie.
        replay: A counterexample's `recipe()`, to try that one case again.
        budget: About how many evaluations to make. The default depends on the mechanism and the
            size.
        alpha: The highest chance that the whole audit accuses a truthful mechanism.
        tolerance: The least gain that counts, as a share of the values.
        seed: Fixes the result.
        names: The bidders' names and the items' names.
        progress: By default a bar shows to anyone watching. False hides it, and a function hears
            the evaluations made and the budget instead.
        mapper: A function like `map` that spreads the work, as from `parallel_map`.
        step: Values and reports are multiples of this.
        max_bid: The highest value or report.
        min_bid: The lowest value or report.
        sellers: So many of the last rows are sellers, and hold costs.
        allow: The rules to waive, such as "negative-payment".
        feasible: A function that says whether an allocation is possible, in place of the market's
            supply.
        kept: The auctioneer's share of the payments that are left after `base_fee`.
        base_fee: Against the auctioneer, what is burned for each unit sold.
        sample: Whether to sample the draws of a mechanism that states no expectation. By default
            they are enumerated if they are few enough, which makes the audit exact.
        prove: Whether to decide the question for all bids, which needs the extra `prove`. The
            verdict can then be "proved", and otherwise `reason` says why no proof was reached.
        time_limit: The most seconds that a proof may take, by default 120.

    Returns:
        The verdict, with the counterexamples or an account of what was searched. A search that
        finds no violation is no proof.

    Example:
        Under first price, the bidder whose value is 4 gains by bidding less:

        >>> from burnlab.analysis import audit
        >>> def first_price(bids):
        ...     winner = bids.argmax()
        ...     return {winner: 1}, {winner: bids.max()}
        >>> result = audit(first_price, bids=[[4], [1]], budget=200)
        >>> result.verdict, result.counterexample.bidder
        ('violation', 0)
    """
    arguments = locals()
    settings = AuditSettings(**{each.name: arguments[each.name] for each in fields(AuditSettings)})
    if sum(choice is not None for choice in (bids, grid, replay, profiles)) > 1:
        raise InputError("give only one of bids, grid, replay and profiles.")
    bids, own_names = labelled(bids, "bids")
    if prove:
        _check_provable(bids, grid, replay, sample or None)
    case = None if replay is None else Replay.read(replay)
    if case:
        bids, settings = case.values, case.asked(settings)
    elif (kept != 1 or base_fee) and against != AuctioneerGame.name:
        given = "base_fee" if base_fee else "kept"
        raise InputError(f"{given} is about the auctioneer, so it needs --against auctioneer.")
    rule = as_mechanism(mechanism, market, items, bids, settings)
    asked = Sampling(ASKED_TO_SAMPLE) if sample or not rule.most_ways else None
    if case and case.is_sampled:
        asked = Sampling("the case was found that way, and its seed makes the same draws")
    rule = audited(rule, settings)
    profile = None
    if bids is not None:
        profile = settings.domain.check(rule.market.check(bids), rule.market.money, "bids")
        if bidders not in (None, len(profile)):
            raise InputError(f"bidders is {bidders}, but the bids have {len(profile)} rows.")
    n = settings.usual_bidders if profile is None else len(profile)
    prior = _sampler(rule.market, n, settings)
    points = None if grid is None else grid_points(grid, settings.domain)

    def search(auditor: Auditor) -> Audit:
        if profile is not None:
            return audit_replay(auditor, case, profile) if case else audit_profile(auditor, profile)
        if points is not None:
            return audit_grid(auditor, points)
        return PriorSearch(auditor, prior, mapper).audit(profiles)

    def prepare(rule: Mechanism, sampling: Sampling | None) -> Auditor:
        rng = stream(int(seed), Purpose.AUDIT)
        if profile is not None:
            size = float(rule.market.scale(profile).max())
        elif points is not None:
            size = points[0] or points[1]
        else:  # nearly the largest, since gains are judged against it
            size = float(np.quantile([rule.market.scale(prior(rng)) for _ in range(100)], 0.99))
        # On a given profile a gain is judged against her own values, but the auctioneer has none.
        own = profile is not None and settings.against != AuctioneerGame.name
        game = _game(rule, n, settings, prior, yardstick=0.0 if own else size)
        shortcut = profile is not None and uses_shortcut(game, settings.rulebook)
        evaluations = budget or _default_budget(game, shortcut=shortcut)
        if isinstance(rule, AuditedFunction) and rule.sampled:
            sampling = Sampling(GLOBAL_DRAWS)
        if not (sampling := sampling or asked):
            # A replay or a grid is not cut to fit a budget.
            needed = 1 if case or points else profiles_needed(game, one_profile=bids is not None)
            trials = trial_profiles(game, prior, profile, points)
            allowed = _SAMPLED_BUDGET if needed == 1 else evaluations
            game, sampling = choose_method(game, allowed, trials, needed)
        if game.enumerates and profile is None:  # a given profile must not lose any bidder's search
            evaluations = budget or _default_budget(game, shortcut=shortcut)
        return Auditor(
            game, settings, evaluations, size, rng, names or own_names, advance, sampling
        )

    decide: Callable[[Auditor], Audit] = search
    if prove:
        from .proof import audit_proof  # it needs z3

        decide = partial(audit_proof, search=search)
    with counting("prove" if prove else "audit", progress) as advance:
        return _adapting(rule, prepare, decide)


def assert_truthful(mechanism: Auditable, **options: Any) -> Audit:
    """For test suites: `audit`, failing with the counterexample if it finds one.

    Args:
        mechanism: A `Mechanism` or a function, as for `audit`.
        **options: Any other arguments of `audit`.

    Returns:
        The audit, in which no violation was found.

    Raises:
        AssertionError: If there is a violation, or if `prove` was asked for and no proof was
            reached. The message tells it.

    Example:
        >>> from burnlab.analysis import assert_truthful
        >>> from burnlab.mechanisms import VCG, UnitDemand
        >>> assert_truthful(VCG(UnitDemand(1)), bidders=2, grid=[0, 1, 2]).violations
        ()
    """
    __tracebackhide__ = True  # pytest then points at the caller
    result = audit(mechanism, **options)
    if result.violations or result.reason:
        raise AssertionError(str(result))
    return result


def _check_provable(*narrower: object) -> None:
    if any(choice is not None for choice in narrower):
        raise InputError(
            "a proof covers all bids and draws, so leave out bids, grid, replay and sample."
        )
    require_solver()


@preserved()
def _adapting(
    rule: Mechanism,
    prepare: Callable[[Mechanism, Sampling | None], Auditor],
    search: Callable[[Auditor], Audit],
) -> Audit:
    """Search, and start again if a function turns out to need sampling, seeding or integers."""
    sampling = None
    while True:
        auditor = prepare(rule, sampling)
        try:
            return search(auditor)
        except EnumerationError as error:
            sampling = Sampling(f"on some bids {error}", auditor.game.evaluations, failed=True)
        except MechanismError as error:
            rule, sampling = _adapted(auditor.game, error), None


def _adapted(game: Game, error: MechanismError) -> Mechanism:
    """The function, called in the way that it wants; or else the error, on simpler bids."""
    rule = game.mechanism
    if isinstance(rule, AuditedFunction) and isinstance(error, GlobalDrawError):
        return replace(rule, sampled=True)
    if error.bids is None:
        raise error
    crash = Crash(game, error)
    if isinstance(rule, AuditedFunction) and (kind := crash.whole_type()):
        return replace(rule, bid_type=kind)
    explained = crash.explained()
    raise explained from explained.__cause__


def _game(
    mechanism: Mechanism, bidders: int, settings: AuditSettings, prior: Sampler, yardstick: float
) -> Game:
    kind = GAMES[settings.against]
    if bidders < kind.movers:
        raise InputError(f"a {kind.name} needs at least {kind.movers} bidders.")
    if settings.sellers > bidders:
        raise InputError(f"sellers is {settings.sellers}, but there are only {bidders} bidders.")
    if settings.sellers and kind in (SybilGame, OutOfClassGame):
        raise InputError(
            f"{kind.name} cannot be asked with sellers, who have one unit each and so none to "
            "offer twice. Ask lie, coalition, risk-averse, bayesian or auctioneer."
        )
    if settings.sellers == bidders and kind is AuctioneerGame:
        raise InputError("the auctioneer's false bids are buyers', but every row is a seller.")
    own: dict[type, list[Any]] = {
        SybilGame: [settings.identities],
        AuctioneerGame: [settings.identities, settings.kept, settings.base_fee],
        BayesianGame: [prior],
    }
    return kind(
        mechanism,
        bidders,
        *own.get(kind, []),
        yardstick=yardstick,
        tolerance=settings.tolerance,
        domain=settings.domain,
        sellers=int(settings.sellers),
        any_payments=bool({NEGATIVE, IRRATIONAL} & {*settings.allow}),
    )


def _default_budget(game: Game, *, shortcut: bool) -> int:
    """Less where an evaluation costs more. It never depends on the clock, so a seed fixes all."""
    cost = max(1.0, game.bidders * game.market.width / _SMALL_PROFILE)
    if shortcut and game.exact:
        cost = 1.0
    cost *= 1 if game.market.quick else _SLOW
    usual = _EXACT_BUDGET if game.exact else _SAMPLED_BUDGET
    if game.enumerates:
        usual = max(usual, min(_EACH_WAY * game.cost, _ENUMERATED_BUDGET))
    return max(_LEAST_SEARCHES * least_budget(game), int(usual / cost))


def _sampler(market: Market, bidders: int, settings: AuditSettings) -> Sampler:
    """It goes to other processes, so it cannot be a closure."""
    check_whole("bidders", bidders, 1, 10**6)
    prior = settings.values if isinstance(settings.values, Prior) else IID(settings.values)
    people = Population(market, [Group(bidders, prior)])
    return partial(_sample, people, *settings.prior_range, settings.domain)


def _sample(
    people: Population, low: float, high: float, domain: Domain, rng: np.random.Generator
) -> Floats:
    market, money = people.market, people.market.money
    values = low * money + people.sample(rng) * (high - low) ** money
    return domain.nearest(market.project(values), money)
