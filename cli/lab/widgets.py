"""The controls and boxes that the page is made of. Each control offers a list of values."""

from collections.abc import Callable, Sequence
from typing import Any, ParamSpec

import solara
from solara import v

from ...analysis.report.numbers import number
from .plots import Picture

_Arguments = ParamSpec("_Arguments")
#: Seconds for which a control must rest before slow work starts, so that a drag starts it once.
REST = 0.25


def component(function: Callable[_Arguments, None]) -> Callable[_Arguments, Any]:
    """`solara.component`, keeping the function's types."""
    made: Callable[_Arguments, Any] = solara.component(function)
    return made


def box(classes: str, **attributes: str) -> Any:
    """A container, for a `with` block."""
    return v.Html(tag="div", class_=classes, attributes=attributes)


def text(words: str, classes: str = "", tag: str = "p") -> None:
    """Words that are never read as markup."""
    v.Html(tag=tag, class_=classes, children=[words])


def problem(message: str) -> None:
    """An error's message, as a sentence."""
    words = message[:1].upper() + message[1:]
    v.Html(tag="p", class_="problem", attributes={"role": "alert"}, children=[words])


def markup(escaped: str) -> None:
    """HTML from `views`."""
    solara.HTML(unsafe_innerHTML=escaped)


def picture(shown: Picture) -> None:
    v.Html(tag="img", attributes={"src": shown.uri, "alt": shown.caption})


def slider(
    label: str, stops: Sequence[Any], value: Any, choose: Callable[[Any], None], on: bool = True
) -> None:
    """It moves along the positions of `stops`, so that the browser never rounds a number."""

    def moved(position: int) -> None:
        if position in range(len(stops)):
            choose(stops[position])

    on = on and len(stops) > 1
    with box("control" if on else "control off", role="group", **{"aria-label": label}):
        text(label, tag="label")
        position = stops.index(value) if value in stops else 0
        look = {"dense": True, "hide_details": True, "disabled": not on, "track_color": "#c3c8d0"}
        v.Slider(v_model=position, on_v_model=moved, min=0, max=max(len(stops) - 1, 1), **look)
        text("-" if value is None else number(value), tag="output")


def select(
    label: str, options: Sequence[str], value: str, choose: Callable[[str], None], on: bool = True
) -> None:
    with box("control" if on else "control off", role="group", **{"aria-label": label}):
        text(label, tag="label")
        look = {"dense": True, "outlined": True, "hide_details": True, "disabled": not on}
        v.Select(items=list(options), v_model=value, on_v_model=choose, **look)


def chip(label: str, chosen: bool, toggle: Callable[[], None], on: bool = True) -> None:
    """One of several things that can be chosen together."""
    look = {"color": "primary" if chosen else None, "outlined": not chosen, "rounded": True}
    pressed = {"aria-pressed": str(chosen).lower()}
    solara.Button(label, on_click=toggle, disabled=not on, attributes=pressed, **look).key(label)
