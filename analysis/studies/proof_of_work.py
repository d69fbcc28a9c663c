"""The proof-of-work study in an operator's words."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial

from ...sim.flood.defences import SALES
from ..report import words
from ..report.numbers import percent, short
from ..report.sections import Presentation, Section, Sheet
from . import flood_strategies, sections
from .best_difficulty import DIFFICULTIES, PILOTS, best_of, trade_off
from .flood_measures import DELAY_SLACK, SUCCESS_SLACK, flood_fields
from .flood_ranking import Ranking, whole
from .points import Point, detailed, focus
from .rows import Row

_RULES = {
    "no-puzzle": "First come, first served. The attacker sends all that his identities can.",
    "fixed": "Every attempt costs the same effort. The attacker sends all that he can solve.",
    "tor": "The highest effort is served first, and clients raise theirs after each timeout. "
    "The attacker outbids the suggested effort; clients stop at 10,000, and he need not.",
    "arti": "As tor, with the controller of Arti, Tor's rewrite. Efforts above 10,000 count as "
    "10,000, and requests wait for up to five minutes.",
    "anubis": "A SHA-256 puzzle of fixed difficulty buys a cookie. So the attacker solves once for "
    "each identity, and then sends all that his identities can.",
    "mcaptcha": "Every attempt costs a SHA-256 puzzle, whose level follows the number of recent "
    "challenges. The attacker sends all that he can solve.",
    "lottery": "Each second's slots go free to random identities.",
    "vcg": "Bids first. The highest win, and only they work, at the highest losing bid. "
    "The attacker bids no more than he can solve.",
    "copies": "The paper's mechanism. As vcg, but it picks at random how many of the top bids "
    "enter a lottery, at the price of the next bid. The attacker bids no more than he can solve.",
    "vcg-bluffed": "vcg, when the attacker outbids everyone and skips work that he cannot afford. "
    "That slot stays empty, and he replaces the banned identity.",
    "copies-bluffed": "copies, against that same bluff.",
}
_OWN_CONTROLLER = "Your controller sets the difficulty. The queue and attacker are those of fixed."
_ADDED_SALE = "An added mechanism sells each second's slots. The attacker bids what he can solve."
#: The sale that each of these labels is, under another tactic of the attacker's.
_TACTICS = {"vcg-bluffed": "vcg", "copies-free-ridden": "copies", "copies-bluffed": "copies"}
_HONEST = {
    "Success": "success",
    "Median delay (s)": "median_delay",
    "95th percentile (s)": "p95_delay",
    "CPU s per request served": "cpu_per_served",
}
_ATTACKERS = {"Attacker's share": "attacker_share"}
_SLOTS = "The attacker's share is of all slots, used or left empty; a slot is room for one request."
_NOTES = (
    "Unless a column says otherwise, figures cover the honest requests that arrive during the "
    "attack. Delay runs from arrival to service, and counts only requests that were served. CPU "
    "seconds are seconds of a whole device, and include the work of requests that failed.",
    "A request that arrives near the attack's end may be served after it. So a rule that the "
    "attacker shuts completely still shows some success.",
    "± gives a 95% interval over independent replications, unless it is below the last digit. "
    "Within a replication, every rule meets the same requests.",
    "Surplus is the value of the requests served less the work done. Counted in solutions it "
    "favours fast devices. Hashing counts as the solutions that a device finds in the same time.",
)
_FIXED_TACTIC = (
    "The attacker follows a fixed tactic, and a cleverer one may do more harm. Set "
    'attacker.strategy = "best-response" to search for one.'
)
_SALE_NOTE = (
    "Truthfulness in one sale does not carry over to repeated ones: a client who can bid again may "
    "gain by bidding less. So the figures for sales are not those of an equilibrium. The paper's "
    "guarantee applies only to surplus in solutions, and to a single sale."
)


def present(points: Sequence[Point]) -> Presentation:
    from . import plots  # Matplotlib takes a second to import

    money, point, columns = points[0].model.money, focus(points), _HONEST | _ATTACKERS
    flooded, title = flood_fields(point.tables), "Honest users during the attack"
    plot = partial(plots.compared, detailed(points), {"Success": "success"} | _ATTACKERS, title)
    most = f"The most honest requests are served under {sections.leaders(points, 'received')}."
    ranking, warnings = Ranking(points), [f"Warning: {x}" for x in _stated(points, "warnings")]
    during = sections.opening(point, title, columns, _SLOTS, [*_caveats(point, flooded)], plot)
    parts = [
        ranking.section([*warnings, *_unused(point)]),
        replace(during, opening=False),
        *flood_strategies.responses(points),
        *(section for each in detailed(points) for section in _best_difficulty(each, money)),
        _glossary(points),
        *([_identities(point, flooded, money)] if flooded else []),
        *(_devices(each, money) for each in detailed(points)),
        *sections.every_setting(points, "Honest users", columns, _SLOTS, most),
        _attacker(points, money),
        _recovery(points, ranking),
        sections.surplus_section(points, "Surplus of honest users", "solutions", ""),
    ]
    notes = [*(f"Read {line}." for line in _stated(points, "files_read")), *_NOTES]
    notes += [_FIXED_TACTIC] * (not all(each.model.attacker.responds for each in points))
    return sections.page(points, ranking.finding, parts, notes + [_SALE_NOTE] * bool(_sales(point)))


def _stated(points: Sequence[Point], field: str) -> list[str]:
    """The sentences in a field of the results, each once."""
    rows = (row for point in points for row in point.results)
    return list(dict.fromkeys(line for row in rows for line in row.get(field, ())))


def _unused(point: Point) -> Iterator[str]:
    """Why a rule served nobody, where the attack is not the cause."""
    for rule, row in point.rules.items():
        idle = row["success"] == row["calm_success"] == row["burned"] == 0
        if idle and rule not in _sales(point):
            yield (
                f"Under {point.name_of(rule)}, nobody was served, even before the attack, because "
                "no client found a puzzle worth solving. Lower the difficulty, or check the "
                "devices' value, cost and speed."
            )


def _sales(point: Point) -> list[str]:
    return [rule for rule, row in point.rules.items() if row.get("sale", rule in SALES)]


def _glossary(points: Sequence[Point]) -> Section:
    added = {
        point.name_of(rule): _ADDED_SALE if rule in _sales(point) else _OWN_CONTROLLER
        for point in points
        for rule in point.rules
    }
    usual = "These are the attacker's usual tactics, from which a best response may depart."
    text = [usual] if any(point.model.attacker.responds for point in points) else []
    return replace(sections.glossary(points, added | _RULES), text=text)


def _caveats(point: Point, floods: Sequence[Row]) -> Iterator[str]:
    """What the ranking leans on."""
    service, attacker = point.model.service, point.model.attacker
    rules, sales = point.rules, _sales(point)
    if point.model.clients and point.model.clients.responds:
        yield "From here on, all clients follow any response that was confirmed for their device."
    if sales:
        text = (
            f"In a sale ({words.listed(sales)}), bids come first and the work comes after. So an "
            "attacker can bluff, by outbidding everyone and skipping the work."
        )
        if worst := {row["mechanism"]: row for row in floods}.get("copies-bluffed"):
            count, success = worst["identities"], whole(worst["success"])
            text += f" If {count:,} free identities do, copies serves {success}."
        yield text
        text = (
            f"A client tries again after {short(service.timeout)} s in a queue, and "
            f"{service.pause} s after losing a sale."
        )
        if service.pause > 1:
            eager = [f"{whole(point.rules[r]['eager_success'])} under {r}" for r in sales]
            text += f" If she could bid every second, success would be {words.listed(eager)}."
        yield text
    if lagging := [rule for rule in rules if point.name_of(rule) in ("tor", "arti")]:
        period, minutes = service.update_period, point.model.minutes
        lag = f"{short(period - 60 * minutes.before % period)} s"
        lag = f"at a random time up to {short(period)} s" if minutes.random_start else lag
        usually = "Unless the attacker picks his moment, the" if attacker.responds else "The"
        yield (
            f"{usually} suggested effort of {words.listed(lagging)} first moves {lag} into an "
            f"attack of {60 * minutes.attack:,} s. Until then obedient clients have only their "
            "retries, while a fixed difficulty is in force before any attack."
        )


def _best_difficulty(point: Point, money: str) -> list[Section]:
    """Nothing, unless it was searched for."""
    from . import flood_plots

    if point.model.service.difficulty != "best" or DIFFICULTIES not in point.tables:
        return []
    table = point.tables[DIFFICULTIES]
    if not (
        fixed := [x for x in point.results if len(table) and x["difficulty"] == best_of(table)]
    ):
        return []
    row, tried = fixed[0], trade_off(table)
    columns = {
        f"Whole run's surplus, {money}": "run_money_surplus",
        "Success in the attack": "success",
        "CPU s per request, in calm": "calm_cpu",
    }
    text = (
        f"Of the {len(tried)} difficulties tried, {row['difficulty']:,} leaves honest users the "
        f"most over the whole run. It was chosen on {PILOTS} replications of its own. On the "
        f"{row['rounds']:,} that are reported, they keep {sections.cell(row, 'run_money_surplus')} "
        f"{money}, and {percent(row['success'])} of their requests succeed during the attack. It "
        "is best only against this attacker's usual tactic, and for this share of time under "
        "attack."
    )
    cells = [
        [f"{each['difficulty']:,.0f}", *(sections.cell(each, field) for field in columns.values())]
        for each in tried
    ]
    caption = "From the replications on which the difficulty was chosen."
    sheet = Sheet(["Difficulty", *columns], cells, caption, words=0, brief_columns=0)
    plot = partial(flood_plots.trade_off, tried, columns, row["difficulty"])
    return [Section(point.titled("The best fixed difficulty"), [text], [sheet], [plot], brief=True)]


def _attacker(points: Sequence[Point], money: str) -> Section:
    columns = {
        "Slots that he leaves empty": "spoiled_share",
        "Machine seconds": "attacker_cpu",
        f"Cost, {money}": "attacker_cost",
        "Identities used": "identities_used",
    }
    caption = "For the whole attack. The cost is that of solving; identities are free here."
    sheets = sections.overview(points, columns, caption)
    return Section("What the attack costs the attacker", sheets=sheets)


def _identities(point: Point, rows: Sequence[Row], money: str) -> Section:
    from . import flood_plots

    attacker, price = point.model.attacker, "break_even_price"
    columns = {"Honest success": "success"} | _ATTACKERS
    columns |= {"Identities used": "identities_used", f"Break-even price, {money}": price}
    cells = [[row["mechanism"], f"{row['identities']:,}"] for row in rows]
    for line, row in zip(cells, rows, strict=True):
        line += [sections.cell(row, field) for field in columns.values()]
    own = {
        row["mechanism"]: [x for x in rows if x["mechanism"] == row["mechanism"]] for row in rows
    }
    text = (
        "Here the attack is repeated with other numbers of identities, with the usual tactics and "
        "clients who do as they are told. Where every request takes work, the attacker's machines "
        "limit a flood. Elsewhere only the price of an identity does."
    )
    if own.keys() & _TACTICS.keys():
        text += " In a bluffed sale, every identity outbids everyone."
    if "copies-free-ridden" in own:
        text += " In a free-ridden one, each bids next to nothing and collects what is given away."
    caption = (
        f"The break-even price is the attacker's gain, at {short(attacker.value)} {money} for each "
        f"slot taken or spoiled in {words.counted(point.model.minutes.attack, 'minute')}, less his "
        "solving, over the identities that he used. It grows with that value and with the attack's "
        "length. Small floods earn most for each identity, but do least harm. Honest users would "
        "have to pay it too, which is not counted."
    )
    table = Sheet(["Rule", "Identities at once", *columns], cells, caption)
    plot = partial(flood_plots.floods, rows, {rule: _TACTICS.get(rule, rule) for rule in own})
    prices = [_price(rule, each, money) for rule, each in own.items()]
    return Section(point.titled("Free identities"), [text], [table], [plot], bullets=prices)


def _price(rule: str, rows: Sequence[Row], money: str) -> str:
    largest, price = rows[-1], max(row["break_even_price"] for row in rows)
    success = percent(largest["success"])
    text = f"{rule}: with {largest['identities']:,} at once, honest success is {success}."
    if price <= 0:
        return f"{text} No flood tried pays, even with free identities."
    return (
        f"{text} That flood stops paying at {short(max(0, largest['break_even_price']))} {money} "
        f"an identity, and no size tried pays above {short(price)} {money}."
    )


def _recovery(points: Sequence[Point], ranking: Ranking) -> Section:
    from . import flood_plots

    columns = {
        "CPU s per request, before": "calm_cpu_per_served",
        "CPU s per request, after": "after_cpu_per_served",
        "Minutes to normal service": "service_recovery",
        "Minutes to normal difficulty": "difficulty_recovery",
    }
    caption = (
        f"Minutes count from the attacker's leaving. Service is normal when success is within "
        f"{100 * SUCCESS_SLACK:g} points, and mean delay within {DELAY_SLACK:g} s, of the worst "
        "minute before the attack; difficulty, when it is no higher than then. Each must hold for "
        "three minutes. A dash means that some replication ended first: raise minutes.after."
    )
    drawn = flood_plots.difficulty_over_time, flood_plots.delay_over_time
    plots = [partial(plot, ranking.shown, ranking.rules) for plot in drawn]
    sheets = sections.overview(points, columns, caption)
    return Section("Before and after the attack", sheets=sheets, plots=plots)


def _devices(point: Point, money: str) -> Section:
    columns, text = _HONEST | {f"Surplus, {money}": "money_surplus"}, []
    for rule in (rule for rule in ("tor", "copies") if rule in point.rules):
        row = point.rules[rule]
        known = [name for name in point.groups if row[f"{name}.success"] is not None]
        parts = [f"{percent(row[f'{name}.success'])} for {name}" for name in known]
        text += [f"Under {rule}, success is {words.listed(parts)}."] if parts else []
    table = sections.by_group(point, "Device", columns, "")
    return Section(point.titled("By device"), [" ".join(text)], [table])
