"""The tabs that show what the model has come to."""

import base64
import re
import threading
import time
from dataclasses import dataclass
from typing import Any

import solara
from mesa.visualization.utils import force_update, update_counter

from ...analysis.report.words import counted
from . import plots, views
from .bidder_tab import bidder_tab
from .choices import as_toml
from .model import MOST_ROUNDS, SideBySide, Standing
from .widgets import box, component, markup, picture, problem, text

_TABS = ("Side by side", "Be one bidder", "Tables", "Scenario")
#: The longest that the drawing thread rests, in seconds.
_IDLE = 1.0


@dataclass(frozen=True, eq=False)
class _Frame:
    """A model's figures at one moment."""

    model: SideBySide
    standing: Standing
    chart: plots.Picture


@component
def tabs(state: Any, notes: list[str], refusal: str, changing: bool) -> None:
    """`state` is the reactive variable that holds the model, which is `changing` for a new one."""
    model: SideBySide = state.value
    tab, open_tab = solara.use_state(0)
    frame, stepped = _use_frames(state)
    trouble = f"These settings cannot be played: {refusal}" if refusal else model.failure
    # The last figures stay, faded, until there are new ones. So the page does not jump.
    busy = not trouble and (changing or frame is None or frame.model is not model)
    _listener(stepped, model)
    with solara.v.Tabs(v_model=tab, on_v_model=open_tab, show_arrows=True):
        for name in _TABS:
            solara.v.Tab(children=[name])
    doing, done = model.setup.progress
    with box("status"):
        if busy:
            solara.v.ProgressLinear(indeterminate=changing or model.setup.ready, value=100 * done)
    with box(""):
        if trouble:
            problem(trouble)
        elif not model.setup.ready:
            text(f"{doing or 'Computing an equilibrium'}. This can take a minute or more.")
        elif frame is None:
            text("Playing the first round. After an installation, that compiles the solvers too.")
        elif model.played == MOST_ROUNDS:
            text(f"The page stops at {MOST_ROUNDS:,} rounds. For more, use burnlab run.")
    with box("stale" if busy else "", role="tabpanel", **{"aria-busy": str(busy).lower()}):
        if frame and not trouble:
            with box("").key(_TABS[tab]):  # else widgets are reused, and they cannot change tags
                _tab(tab, frame, notes)


def _use_frames(state: Any) -> tuple[_Frame | None, threading.Event]:
    """The latest frame, and the event that asks for another.

    Drawing takes longer than a round, so it has a thread of its own, which skips rounds.
    """
    frame, set_frame = solara.use_state(None)
    _, set_news = solara.use_state(None)
    stepped: threading.Event = solara.use_memo(threading.Event, [])

    def follow(closed: threading.Event) -> None:
        drawn = None
        while not closed.is_set():
            if not stepped.wait(_IDLE):
                continue
            stepped.clear()
            model, start = state.peek(), time.monotonic()
            if (standing := model.standing()) and standing is not drawn:
                earlier = [each for each in model.history if each.rounds < standing.rounds]
                set_frame(_Frame(model, drawn := standing, plots.build_up([*earlier, standing])))
            set_news((model.failure, model.setup.progress))
            closed.wait(min(time.monotonic() - start, _IDLE))  # the rounds' half of the time

    solara.use_thread(follow, dependencies=[], intrusive_cancel=False)
    return frame, stepped


@component
def _listener(stepped: threading.Event, model: SideBySide) -> None:
    """SolaraViz tells of a step by rendering whatever reads its counter."""
    solara.use_effect(stepped.set, [update_counter.get(), model])
    box("")


def _tab(tab: int, frame: _Frame, notes: list[str]) -> None:
    model, standing = frame.model, frame.standing
    if tab == 0:
        markup(views.headline(standing))
        _review(frame)
        picture(frame.chart)
        text(frame.chart.caption, "aside")
        markup(views.remarks(standing))
        text(" ".join(notes), "aside")
    elif tab == 1:
        bidder_tab(model, standing.rounds)
    elif tab == 2:
        _review(frame)
        markup(views.tables(standing))
    else:
        _scenario(frame)


@component
def _review(frame: _Frame) -> None:
    """A run ends by testing its learners. That takes seconds, so here it waits to be asked."""

    def review() -> None:
        for done in frame.model.review():
            if not task.is_current():
                return
            task.progress = 100 * done
        force_update()

    task = solara.lab.use_task(review, dependencies=None)
    results = frame.standing.results
    with box(""):
        if any(result.regret is not None and result.learners_welfare is None for result in results):
            with box("actions"):
                label = "Test whether play has settled"
                solara.Button(label, lambda: task(), small=True, disabled=task.pending)
                hint = "Pause first, since another round cancels the test."
                text(f"{task.progress or 0:.0f}% done" if task.pending else hint, "aside", "span")


def _scenario(frame: _Frame) -> None:
    scenario, rounds = frame.model.setup.scenario, frame.standing.rounds
    name, toml = (
        re.sub(r"[^\w]+", "-", f"{scenario.name}-lab").strip("-") + ".toml",
        as_toml(scenario, rounds),
    )
    played = counted(rounds, "round")
    text(
        f"Download the settings, and this command repeats the {played} played, with a full report."
    )
    text(f"burnlab run {name}", tag="pre")
    address = f"data:application/toml;base64,{base64.b64encode(toml.encode()).decode()}"
    with box("actions"):
        link = {"href": address, "attributes": {"download": name}}
        solara.v.Btn(children=[f"Download {name}"], color="primary", **link)
    text(toml, tag="pre")
