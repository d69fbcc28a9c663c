"""The settings in the sidebar."""

from collections.abc import Callable
from contextlib import suppress
from functools import partial
from typing import Any

import solara

from ...mechanisms import InputError
from .choices import MOST_MECHANISMS, Choices, Controls
from .widgets import box, chip, component, select, slider, text

_Change = Callable[..., None]


@component
def settings(controls: Controls, state: Any) -> None:
    """`state` is the reactive variable that holds the `Choices`."""
    choices: Choices = state.value

    def change(name: str, value: object, group: int = 0) -> None:
        with suppress(InputError):  # the control was moved just before its options changed
            state.set(controls.changed(state.peek(), name, value, group))

    def control(kind: _Change, label: str, name: str, group: int | None = None) -> None:
        value = getattr(choices if group is None else choices.groups[group], name)
        options, choose = (
            controls.options(choices, name, group or 0),
            partial(change, name, group=group or 0),
        )
        kind(label, options, value, choose, controls.uses(choices, name))

    unfit, r = controls.objections(choices), controls.r_in_use(choices)
    with solara.Sidebar(), box("settings"):
        text("Mechanisms", tag="h2")
        _mechanisms(controls, choices, unfit, change)
        text("Market and prior", tag="h2")
        control(slider, "Items", "items")
        control(select, "Prior", "prior")
        control(select, "Values", "distribution")
        control(slider, "c", "c")
        slider("r", controls.options(choices, "r")[1:], r, partial(change, "r"), r is not None)
        solara.v.Checkbox(
            label="r by the paper's rule",
            v_model=choices.r is None,
            on_v_model=lambda by_rule: change("r", None if by_rule else r),
            disabled=r is None,
            dense=True,
            hide_details=True,
        )
        control(slider, "Seed", "seed")
        for group in range(len(choices.groups)):
            with box("group", role="group", **{"aria-label": controls.title(group)}):
                text(controls.title(group), tag="h2")
                control(slider, "Bidders", "bidders", group)
                control(select, "Strategy", "strategy", group)
        text("Help", tag="h2")
        text(
            "Under the no-superstar prior, the first item is the favourite of c times its even "
            "share of bidders. The mechanism copies runs VCG on 1, 2, 4 and up to 2^r copies of "
            "each item. More mechanisms appear where they fit, as with one item or two bidders.",
            "aside",
        )


def _mechanisms(
    controls: Controls, choices: Choices, unfit: dict[str, str], change: _Change
) -> None:
    chosen = set(choices.mechanisms)
    with box("chips", role="group", **{"aria-label": "Mechanisms"}):
        for label in controls.options(choices, "mechanisms"):
            if label in chosen or label not in unfit:
                toggle = partial(change, "mechanisms", [*chosen ^ {label}])
                chip(
                    label, label in chosen, toggle, label in chosen or len(chosen) < MOST_MECHANISMS
                )
    with box(""):
        for label in choices.mechanisms:
            if label in unfit:
                text(f"Left out for now: {unfit[label]}", "aside")
