"""The tab in which one takes a bidder's place."""

import time
from functools import partial

import solara

from ...agents.round import Profile
from ...analysis.landscape import column_labels
from ...analysis.report.numbers import short
from ...mechanisms import BurnlabError, InputError
from ...scenarios.storage.tuned_file import item_names
from ...sim.rules import cause_of
from . import views
from .model import SideBySide
from .one_bidder import Seat, favourite, keenest
from .widgets import REST, box, component, markup, picture, problem, select, slider, text

_NO_SECOND = "nothing else"


@component
def bidder_tab(model: SideBySide, played: int) -> None:
    """It keeps to one round's people while play goes on, until the latest are asked for."""
    asked, ask = solara.use_state(0)
    number, profiles = solara.use_memo(model.profiles, [model, asked])
    headers = item_names(model.setup.scenario.inputs)
    with box("actions"):
        text(
            f"You are a bidder in round {number:,}. The others' bids stand while you move yours.",
            tag="span",
        )
        if played > number:
            solara.Button(f"Go to round {played:,}", lambda: ask(asked + 1), small=True)
    _choice_of_seat(profiles, headers[0] if headers else ())


@component
def _choice_of_seat(profiles: dict[str, Profile], items: tuple[str, ...]) -> None:
    """A choice that the round no longer offers gives way to the default."""
    wanted, want = solara.use_state({})

    def choice(label: str, options: list[str], default: int = 0) -> int:
        value = wanted[label] if wanted.get(label) in options else options[default]
        select(label, options, value, lambda chosen: want(wanted | {label: chosen}))
        return options.index(value)

    with box("seat"):
        profile = list(profiles.values())[choice("Mechanism", list(profiles))]
        market, present = profile.mechanism.market, sorted(profile.order.tolist())
        people = [f"bidder {index}" for index in present]
        bidder = present[choice("You are", people, present.index(keenest(profile)))]
        labels = column_labels(market, items)
        first = choice("You move", labels, favourite(profile, bidder))
        rest = [column for column in range(len(labels)) if column != first]
        second = choice("and", [_NO_SECOND, *(labels[column] for column in rest)])
    columns = [first, *rest[second - 1 : second]] if second else [first]

    def measure() -> Seat | str | None:
        time.sleep(REST)
        if not task.is_current():
            return None
        try:
            return Seat(profile, bidder, columns, items)
        except (Exception, SystemExit) as error:
            return str(error) if isinstance(error, BurnlabError) else f"{cause_of(error)}."

    task = solara.lab.use_task(measure, dependencies=[id(profile), bidder, columns])
    with box("" if task.finished else "stale", **{"aria-busy": str(not task.finished).lower()}):
        if isinstance(seat := task.latest, Seat):
            _landscape(seat).key(str(id(seat)))
        elif seat:
            problem(seat)
        else:
            text("Measuring what each report would get you.", "aside")


@component
def _landscape(seat: Seat) -> None:
    landscape = seat.landscape
    truth, lie = seat.numbers(landscape.truth), landscape.best_lie
    numbers, report = solara.use_state(truth)

    def move(axis: int, number: float) -> None:
        report(lambda now: (*now[:axis], number, *now[axis + 1 :]))

    try:
        got = seat.at(numbers)
    except InputError:
        got = None
    text(landscape.finding, "finding")
    with box("report"):
        for axis, (column, stops) in enumerate(zip(landscape.items, seat.stops, strict=True)):
            slider(
                f"Your report for {landscape.labels[column]}",
                stops,
                numbers[axis],
                partial(move, axis),
            )
    with box("beside"):
        with box(""):
            with box("landscape"):
                picture(seat.picture)
                if got:
                    where = f"left: {got[1].left:.2%}; top: {got[1].top:.2%}"
                    solara.v.Html(tag="div", class_="you", style_=where)
            with box("actions"):
                solara.Button("Tell the truth", lambda: report(truth), small=True)
                if lie:
                    solara.Button(
                        "Try the best lie found", lambda: report(seat.numbers(lie)), small=True
                    )
        with box(""):
            if got:
                markup(views.outcome(landscape, got[0]))
            else:
                problem("This market takes no such report. The plot is blank there.")
    values = zip(landscape.labels, landscape.truth.report.tolist(), strict=True)
    text(f"Your true values: {', '.join(f'{short(x)} for {name}' for name, x in values)}.", "aside")
    sampled = [] if landscape.exact else [f"Each figure is a mean of {landscape.draws} draws."]
    text(" ".join([*sampled, *seat.cautions]), "aside")
