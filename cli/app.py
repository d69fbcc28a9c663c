"""The commands, and the errors that they expect."""

import functools
from collections.abc import Callable
from typing import Any

import typer

from .allocate import allocate
from .audit import audit
from .catalogue import list_, show
from .exits import BAD_INPUT, FAILED
from .lab.command import lab
from .loading import uncollected
from .options import with_groups
from .reproduce import reproduce
from .run import report, run
from .terminal import say, saying_warnings
from .tune import tune

app = typer.Typer(
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    context_settings={"help_option_names": ["-h", "--help"]},
)


def _print_version(asked: bool) -> None:
    if asked:
        from importlib import metadata

        typer.echo(f"burnlab {metadata.version('burnlab')}")
        raise typer.Exit


@app.callback()
def _burnlab(
    version: bool = typer.Option(
        False, "--version", callback=_print_version, is_eager=True, help="Show the version."
    ),
) -> None:
    """A laboratory for mechanisms whose payments are burned. Try: burnlab run first-look"""


def _guarded(command: Callable[..., None]) -> Callable[..., None]:
    """Turn the errors that burnlab raises on purpose into one message and an exit code."""

    @functools.wraps(command)
    def guarded(**given: Any) -> None:
        with uncollected():
            from ..mechanisms import BurnlabError, InputError

        try:
            with saying_warnings():
                command(**given)
        except BurnlabError as error:
            say(f"error: {error}")
            raise typer.Exit(BAD_INPUT if isinstance(error, InputError) else FAILED) from None
        except OSError as error:
            if error.filename is None:  # such as a closed pipe, which `main` sees to
                raise
            say(f"error: {error.filename}: {error.strerror}. Check the path.")
            raise typer.Exit(BAD_INPUT) from None
        except SystemExit as error:  # from a user's code, whose exit code is not the command's
            raise RuntimeError(f"the command was cut short by {error!r}.") from error

    return guarded


for _command in run, report, lab, allocate, audit, reproduce, tune, list_, show:
    app.command(_command.__name__.removesuffix("_"))(_guarded(with_groups(_command)))
