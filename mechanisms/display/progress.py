"""Shows how far a long call has come: in a terminal, in a notebook, or nowhere."""

import os
import sys
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from html import escape
from typing import Any, Protocol

from ..errors import InputError
from .text import printable

#: Hears what is being done, the steps done, and the steps in all.
Progress = Callable[[str, int, int], None]
#: Hears only the steps done and the steps in all.
Counter = Callable[[int, int], None]

#: Set to 0, this environment variable switches off the bar that calls show by default.
SWITCH = "BURNLAB_PROGRESS"
#: A call that ends within so many seconds shows nothing. A notebook is told at most this often.
DELAY, _REFRESH = 0.5, 0.2
#: Whether an outer call is in charge, so that the calls that it makes add no bars of their own.
_nested = ContextVar("nested", default=False)


class Bar(Protocol):
    def draw(self, doing: str, done: int, total: int | None, aside: str) -> None: ...

    def close(self) -> None: ...


@contextmanager
def reporting(name: str, progress: Progress | bool | None) -> Iterator[Progress]:
    """What a long call reports to, given its argument `progress`.

    A function hears every step. False is silent, True shows a bar, and None shows one if somebody
    is watching. The bar leaves no trace.
    """
    if not (progress is None or isinstance(progress, bool) or callable(progress)):
        raise InputError(f"progress must be True, False or a function, not {progress!r}.")
    wanted = _is_watched() if progress is None else progress is True
    token = _nested.set(True)
    try:
        if wanted:
            bar = NotebookBar() if _in_notebook() else TerminalBar(name, transient=True)
            with moving(bar, name, "finishing", DELAY) as advance:
                yield advance
        else:
            yield progress if callable(progress) else lambda *_: None
    finally:
        _nested.reset(token)


@contextmanager
def counting(name: str, progress: Counter | bool | None) -> Iterator[Counter]:
    """`reporting`, for a call that does one thing throughout."""
    named = (lambda _, done, total: progress(done, total)) if callable(progress) else progress
    with reporting(name, named) as advance:
        yield lambda done, total: advance(name, done, total)


@contextmanager
def moving(bar: Bar, name: str, last: str, delay: float = 0.0) -> Iterator[Progress]:
    """Keep a bar up to date, from `delay` seconds on. `last` is what follows all the steps."""
    from numba.core import event

    start = time.monotonic() + delay
    state: tuple[str, int, int | None] = printable(name), 0, None

    def advance(doing: str, done: int, total: int) -> None:
        nonlocal state
        state = printable(doing if done < total else last), done, total
        if time.monotonic() >= start:
            bar.draw(*state, "")

    class Compiling(event.Listener):  # type: ignore[misc]
        """Compiling takes seconds and makes no step, so it does not wait for the delay."""

        depth = 0

        def on_start(self, _: object) -> None:
            self.depth += 1
            if self.depth == 1:
                bar.draw(*state, " (compiling)")

        def on_end(self, _: object) -> None:
            self.depth -= 1
            if not self.depth:
                bar.draw(*state, "")

    try:
        with event.install_listener("numba:compile", Compiling()):
            yield advance
        if not delay:
            bar.draw(printable(name), *state[1:], "")
    finally:
        bar.close()


class TerminalBar:
    """On standard error, if that is a terminal. A `transient` one is erased at the end."""

    def __init__(self, name: str, *, transient: bool = False) -> None:
        from rich import progress
        from rich.console import Console

        title = progress.TextColumn("{task.description}{task.fields[aside]}", markup=False)
        clock = progress.TimeRemainingColumn(elapsed_when_finished=True)
        self.console = Console(stderr=True)
        self.progress = progress.Progress(
            *(title, progress.BarColumn(), progress.MofNCompleteColumn(), clock),
            console=self.console,
            transient=transient,
            redirect_stdout=False,
            disable=not self.console.is_terminal,
        )
        self._task = self.progress.add_task(printable(name), total=None, aside="")

    def draw(self, doing: str, done: int, total: int | None, aside: str) -> None:
        state: Any = {"description": doing, "completed": done, "total": total, "aside": aside}
        self.progress.update(self._task, **state)
        self.progress.start()

    def close(self) -> None:
        if self.progress.live.is_started:
            self.progress.stop()


class NotebookBar:
    """Plain HTML under the cell, so that it needs no widgets."""

    def __init__(self) -> None:
        self._handle: Any = None
        self._next, self._aside = 0.0, ""

    def draw(self, doing: str, done: int, total: int | None, aside: str) -> None:
        if time.monotonic() >= self._next or aside != self._aside:
            self._next, self._aside = time.monotonic() + _REFRESH, aside
            amount = f' value="{done}" max="{total}"' if total else ""
            words = escape(doing + aside) + (f": {done:,} of {total:,}" if total else "")
            self._show(f'<p class="tex2jax_ignore"><progress{amount}></progress> {words}</p>')

    def close(self) -> None:
        if self._handle:
            self._show("")

    def _show(self, html: str) -> None:
        bundle = {"text/html": html, "text/plain": ""}
        if self._handle:
            self._handle.update(bundle, raw=True)
        else:
            self._handle = sys.modules["IPython.display"].display(bundle, raw=True, display_id=True)


def _is_watched() -> bool:
    in_front = not _nested.get() and threading.current_thread() is threading.main_thread()
    on_screen = _in_notebook() or bool(sys.stderr and sys.stderr.isatty())
    return in_front and on_screen and os.environ.get(SWITCH) != "0"


def _in_notebook() -> bool:
    shell = sys.modules["IPython"].get_ipython() if "IPython.display" in sys.modules else None
    return any(kind.__name__ == "ZMQInteractiveShell" for kind in type(shell).__mro__)
