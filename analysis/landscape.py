"""The deviation experiment: one bidder's expected utility over her reports.

Everyone else's bids stand still. She tries a grid of reports, and each outcome is judged by her
true values. Under a truthful mechanism no report is higher on this landscape than the truth.
"""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..agents.deviations import Game, MeasuredGain
from ..agents.deviations.search import BUDGET
from ..agents.deviations.slices import Reporter, SliceGame
from ..agents.streams import MAX_SEED, Purpose, stream
from ..mechanisms import MECHANISMS, Bundles, InputError, Market, MultiUnit
from ..mechanisms.arrays import MAX_VALUE, Floats
from ..mechanisms.display.progress import Counter, counting
from ..mechanisms.errors import check_number, check_whole, unknown
from ..mechanisms.seeds import fresh_seeds
from .auditing.settings import AuditSettings
from .auditing.subject import Auditable, as_mechanism
from .auditing.wording import Names
from .frames import labelled
from .landscape_result import Landscape, ReportOutcome, outcome_of
from .report.words import counted

#: The points along an axis of a curve and of a heat map: where outcomes are cheap, and where not.
_FINE, _COARSE = (201, 41), (41, 15)
#: A profile of more numbers than this is slow to solve afresh for each report.
_LARGE_PROFILE = 5000
_MOST_REPORTS, _DRAWS = 250_000, 500
#: An axis reaches at least this far beyond the largest bid on it, to show what overbidding does.
_REACH = 1.15
#: A lie off the plot is told if it gains more than this share beyond the best on the plot.
_CLEARLY_MORE = 0.01
#: An axis ends at one of these times a power of ten, so that its points are round numbers too.
_ROUND = (1, 1.2, 1.6, 2, 3, 4, 6, 8, 10)
#: The grid is measured in so many parts, each a step of progress. The searches are one more.
_STEPS = 10


def utility_landscape(
    mechanism: Auditable | str,
    values: ArrayLike,
    bidder: int | str,
    *,
    bids: ArrayLike | None = None,
    items: int | str | Sequence[int | str] | None = None,
    market: Market | None = None,
    names: Names | None = None,
    span: tuple[float, float] | None = None,
    points: int | None = None,
    draws: int = _DRAWS,
    budget: int = BUDGET,
    seed: int = 0,
    progress: Counter | bool | None = None,
) -> Landscape:
    """Measure one bidder's expected utility over her reports, and look for her best lie.

    Args:
        mechanism: A `Mechanism`, a built-in one's class or name, or a function of the bids.
        values: Everyone's true values, with a row for each bidder. A DataFrame's index names the
            bidders, and its columns name the items.
        bidder: The row or name of the bidder who deviates.
        bids: What the others report, in the shape of `values`. By default they tell the truth.
        items: The columns of her report that vary, by number or name: one for a curve, and two
            for a heat map. The rest stay true. By default they are the two that she values most.
        market: The market, unless `mechanism` has its own. By default it is unit demand.
        names: The bidders' names and the items' names.
        span: The lowest and highest number on each axis. By default an axis runs from 0 to beyond
            the largest bid on it. It always reaches the truth.
        points: The reports along each axis: by default 201 for a curve and 41 for a heat map, or
            41 and 15 where outcomes are sampled or slow.
        draws: The draws for each report, if the mechanism states no exact expectation.
        budget: The evaluations for a search of the plotted region, and again for a search of all
            her reports. With 0, only the plotted reports are tried.
        seed: Fixes the draws and the search.
        progress: By default a bar shows to anyone watching. False hides it, and a function hears
            the steps done and the steps in all instead.

    Returns:
        The landscape. Its lies have been confirmed, and finding none is no proof.

    Example:
        >>> print(utility_landscape("first-price", [[10], [6]], 0).best_lie.gain)
        4.0
        >>> print(utility_landscape("vcg", [[10], [6]], 0).best_lie)
        None
    """
    check_whole("seed", seed, 0, MAX_SEED)
    check_whole("draws", draws, 20, 1_000_000)
    if budget != 0:
        check_whole("budget", budget, 50, 1_000_000)
    if isinstance(mechanism, str):
        if mechanism not in MECHANISMS:
            raise unknown("mechanism", mechanism, MECHANISMS)
        mechanism = MECHANISMS[mechanism]
    (values, own_names), (bids, _) = labelled(values, "values"), labelled(bids, "bids")
    rule = as_mechanism(mechanism, market, None, values, AuditSettings())
    true = rule.market.check(values, "values")
    profile = true.copy() if bids is None else rule.market.check(bids).copy()
    if profile.shape != true.shape:
        raise InputError(f"values have the shape {true.shape}, but bids {profile.shape}.")
    people, goods, columns = _names(rule.market, names or own_names, len(true))
    who = _position("bidder", bidder, people)
    truth = profile[who] = true[who]
    varied = _varied(rule.market, truth, items, columns)

    game, rng = Game(rule, len(profile)), stream(int(seed), Purpose.AUDIT)
    reporter = Reporter(game, profile, who, () if game.replayable else fresh_seeds(draws, rng))
    if points is None:
        cheap = game.replayable and rule.market.quick and profile.size <= _LARGE_PROFILE
        points = (_FINE if cheap else _COARSE)[len(varied) - 1]
    check_whole("points", points, 2, round(_MOST_REPORTS ** (1 / len(varied))))
    axes = [_axis(np.append(profile[:, k], true[:, k]), truth[k], span, points) for k in varied]
    ends = ([axis[end] for axis in axes] for end in (0, -1))
    region = SliceGame(rule, len(profile), truth, varied, *ends)
    with counting("landscape", progress) as advance:
        reports, figures = _measure(reporter, region, varied, axes, advance)
        highest = reports[np.nanargmax(figures["utilities"]), None]
        lie, other = _best_lies(reporter, region, highest, budget, rng)
        advance(_STEPS + 1, _STEPS + 1)
    if lie and len(varied) == 1 and lie.report[varied[0]] not in axes[0]:
        axes = [np.union1d(axes[0], lie.report[list(varied)])]  # so that the curve meets its mark
        figures = _with_point(figures, int(axes[0].searchsorted(lie.report[varied[0]])), lie)
    return Landscape(
        mechanism=rule.name,
        bidder=_called("bidder", people[who]),
        items=varied,
        labels=tuple(columns),
        goods=tuple(goods),
        axes=tuple(axes),
        **{name: figure.reshape([*map(len, axes)]) for name, figure in figures.items()},
        draws=len(reporter.seeds),
        truth=outcome_of(reporter, truth, None),
        best_lie=lie,
        best_elsewhere=other,
        searched=bool(budget),
        _reporter=reporter,
    )


def column_labels(market: Market, items: Sequence[str] = ()) -> list[str]:
    """What each column of a report is about, as a landscape's `labels` will say.

    Args:
        market: The market.
        items: The items' names, if they have any.

    Returns:
        A label for each column.

    Example:
        >>> column_labels(MultiUnit(2))
        ['unit 0', 'unit 1']
    """
    return _names(market, ((), items) if items else None, 0)[2]


def _measure(
    reporter: Reporter,
    region: SliceGame,
    varied: Sequence[int],
    axes: Sequence[Floats],
    advance: Counter,
) -> tuple[Floats, dict[str, Any]]:
    """The grid's reports in a flat list, and each figure for them; NaN where one is invalid."""
    grids = np.meshgrid(*axes, indexing="ij")
    reports = np.tile(reporter.truth, (grids[0].size, 1))
    reports[:, varied] = np.stack([grid.ravel() for grid in grids], axis=1)
    figures = np.full((4, len(reports)), np.nan)
    for step, part in enumerate(np.array_split(np.flatnonzero(region.takes(reports)), _STEPS), 1):
        if len(part):
            mean = reporter.outcomes(reports[part])
            figures[:, part] = np.hstack([mean.utilities, mean.utility_errors, *mean.parts[1:]]).T
        advance(step, _STEPS + 1)
    return reports, dict(zip(("utilities", "errors", "worth", "burned"), figures, strict=True))


def _best_lies(
    reporter: Reporter, region: SliceGame, highest: Floats, budget: int, rng: np.random.Generator
) -> tuple[ReportOutcome | None, ReportOutcome | None]:
    """The best lie in the plotted region, and any that is clearly better outside it."""
    honest = outcome_of(reporter, reporter.truth, None)
    lie, other = (
        _confirmed(reporter, reporter.best_lie(game, known, budget, rng), honest)
        for game, known in ((region, highest), (reporter.game, reporter.truth))
    )
    if not other or (lie and _lowest(other) <= (1 + _CLEARLY_MORE) * _highest(lie)):
        return lie, None
    return (other, None) if (region.project(other.report) == other.report).all() else (lie, other)


def _with_point(figures: dict[str, Any], place: int, lie: ReportOutcome) -> dict[str, Any]:
    new = {"utilities": lie.utility, "errors": lie.error, "worth": lie.worth, "burned": lie.burned}
    return {name: np.insert(figure, place, new[name]) for name, figure in figures.items()}


def _confirmed(
    reporter: Reporter, found: MeasuredGain | None, truth: ReportOutcome
) -> ReportOutcome | None:
    """The gain is the verifier's: the landscape's own draws chose the lie, and so flatter it."""
    if found is None:
        return None
    outcome = outcome_of(reporter, found.case.action, truth.utility)
    return replace(outcome, gain=found.gain, interval=found.interval)


def _lowest(lie: ReportOutcome) -> float:
    return lie.interval[0] if lie.interval else lie.gain


def _highest(lie: ReportOutcome) -> float:
    return lie.interval[1] if lie.interval else lie.gain


def _axis(bids: Floats, truth: float, span: tuple[float, float] | None, points: int) -> Floats:
    """Evenly spaced numbers, and the truth."""
    if span is None:
        reach = _REACH * float(bids.max()) or 1.0
        unit = 10.0 ** np.floor(np.log10(reach))
        span = 0.0, min(MAX_VALUE, unit * next(k for k in _ROUND if k * unit >= reach))
    elif np.shape(span) != (2,):
        raise InputError(f"span must be the lowest and the highest report, not {span!r}.")
    check_number("the low end of span", span[0], 0, MAX_VALUE)
    check_number("the high end of span", span[1], span[0], MAX_VALUE, above=True)
    even = np.linspace(min(span[0], truth), max(span[1], truth), points)
    # As their decimals would give them, since 3 * 0.1 would miss a tie with a bid of 0.3.
    return np.union1d([float(f"{x:.14g}") for x in even], [truth])


def _varied(
    market: Market, truth: Floats, items: int | str | Sequence[int | str] | None, names: list[str]
) -> tuple[int, ...]:
    if items is None:
        return tuple(sorted(np.lexsort((-truth, -market.money))[:2].tolist()))
    asked: Any = items if np.ndim(items) else [items]
    varied = sorted({_position("item", item, names) for item in asked})
    if len(varied) != len(asked) or len(varied) not in (1, 2):
        raise InputError(f"items must be one column or two different ones, not {items!r}.")
    return tuple(varied)


def _position(noun: str, given: int | str, names: list[str]) -> int:
    if not isinstance(given, str):
        check_whole(noun, given, 0, len(names) - 1)
        return int(given)
    if given not in names:
        raise unknown(noun, given, names)
    return names.index(given)


def _names(market: Market, names: Names | None, n: int) -> tuple[list[str], list[str], list[str]]:
    """The names of the bidders, of the items, and of the columns of a report."""
    people, given = ([*map(str, each)] for each in names or (range(n), range(market.items)))
    if len(people) != n or len(given) not in (market.items, market.width):
        wanted = f"{counted(n, 'bidder')} and {counted(market.items, 'item')}"
        raise InputError(f"names must be those of {wanted}, not {len(people)} and {len(given)}.")
    noun = "unit" if isinstance(market, MultiUnit) else "item"
    own = given if len(given) == market.items else map(str, range(market.items))
    goods = [_called(noun, name) for name in own]
    if isinstance(market, Bundles) and len(given) == market.items:
        return people, goods, [" + ".join(goods[k] for k in bundle) for bundle in market.bundles]
    if market.width == market.items:
        return people, goods, goods
    columns = given if len(given) == market.width else map(str, range(market.width))
    return people, goods, [_called("column", name) for name in columns]


def _called(noun: str, name: str) -> str:
    return f"{noun} {name}" if name.isdigit() else name
