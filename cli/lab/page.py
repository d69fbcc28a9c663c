"""The page: Mesa's SolaraViz steps the model, and tabs show what it has come to."""

import threading
import time
from collections.abc import Callable

import solara
import solara.lab
from mesa.visualization import SolaraViz
from mesa.visualization.utils import force_update

from ...analysis.report.charts import SURPLUS
from ...mechanisms import BurnlabError
from . import views
from .choices import Choices, Controls
from .model import ENGINE, Setup, SideBySide
from .sidebar import settings
from .tabs import tabs
from .widgets import REST, box, component

#: Mesa's pause between two steps, in milliseconds. It lets the drawing have its turn.
_PLAY_INTERVAL = 11
#: The one scenario that this process serves. Solara finds `Page` by name, and passes it nothing.
_served: list[Controls] = []


def show(controls: Controls) -> None:
    """Make this the scenario that every visitor starts from."""
    _served[:] = [controls]


class _Model(SideBySide):
    """SolaraViz resets a model from the arguments that it was first given, so these ask anew."""

    def __init__(self, latest: Callable[[], Setup]) -> None:
        super().__init__(latest())


@component
def Page() -> None:  # noqa: N802
    controls = _served[0]
    choices = solara.use_reactive(controls.first)
    setup = solara.use_ref(solara.use_memo(lambda: _setup(controls, controls.first), []))
    latest = solara.use_memo(lambda: lambda: setup.current, [])
    model = solara.use_reactive(solara.use_memo(lambda: _Model(latest), []))
    applied, refusal = solara.use_reactive(controls.first), solara.use_reactive("")
    stops = solara.use_reactive(0)
    turn = solara.use_memo(threading.Lock, [])

    def apply() -> None:
        time.sleep(REST)
        with turn:
            if applying.is_current() and (wanted := choices.peek()) != applied.peek():
                switch_to(wanted)
                applied.set(wanted)

    def switch_to(wanted: Choices) -> None:
        try:
            made = _setup(controls, wanted)
        except BurnlabError as error:
            refusal.set(str(error))
        else:
            setup.current, stopped = made, not model.peek().running
            model.set(_Model(latest))
            stops.set(stops.peek() + stopped)
            refusal.set("")

    def start() -> None:
        """Compute any equilibria, and play a first round, so that there is something to see."""
        own = model.peek()
        while starting.is_current() and own.running and not own.played:
            with ENGINE:
                if not own.played:
                    own.step()
            force_update()

    def open_page() -> Callable[[], None]:
        solara.lab.theme.themes.light.primary = SURPLUS
        return lambda: setattr(model.peek(), "running", False)  # which ends Mesa's loop

    applying = solara.lab.use_task(apply, dependencies=[choices.value])
    starting = solara.lab.use_task(start, dependencies=[model.value])
    solara.use_effect(open_page, [])

    name = f"burnlab lab · {controls.name}"
    with box("mesa"):  # it holds only what SolaraViz leaves behind of its sidebar and title
        solara.Style(views.TEMPLATES / "page.css")
        solara.Title(name)
        options = {"model_params": {"latest": latest}, "play_interval": _PLAY_INTERVAL}
        SolaraViz(model, name=name, **options)
        settings(controls, choices)
        # Its buttons stay disabled once a model has stopped. Their state goes with their place in
        # the sidebar, so a blank that comes or goes before them gives the next model new ones.
        solara.Sidebar(children=[box("") for _ in range(stops.value % 2)])
    with box("lab"):
        tabs(model, controls.notes, refusal.value, choices.value != applied.value)


def _setup(controls: Controls, choices: Choices) -> Setup:
    with ENGINE:
        return Setup(controls.scenario(choices))
