"""The `burnlab` command. Each command imports what it needs, so that `--help` is quick."""

import sys

from . import exits

__all__ = ["main"]


def main() -> None:
    """Run the command that `sys.argv` names, and exit with its code."""
    try:
        with exits.results_apart():
            code = _run()
    except BaseException as error:
        code = exits.failure_code(error)
    sys.exit(code)


def _run() -> int | str | None:
    import typer

    try:
        from .app import app

        app(prog_name="burnlab")
    except SystemExit as end:
        # Typer exits while it handles the cause, which for a verdict is the command's own Exit.
        if end.code == exits.VIOLATION and not isinstance(end.__context__, typer.Exit):
            raise
        return end.code
    return 0
