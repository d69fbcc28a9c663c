"""The `burnlab` command. Each command imports what it needs, so that `--help` is quick."""

from .exits import run_and_exit

__all__ = ["main"]


def main() -> None:
    """Run the command that `sys.argv` names, and exit with its code."""
    run_and_exit(_command)


def _command() -> None:
    from .app import app

    app(prog_name="burnlab")
