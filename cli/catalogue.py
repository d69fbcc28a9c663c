"""burnlab list and burnlab show"""

import sys

from .options import JSON, argument
from .terminal import write, write_json, write_table


def list_(json: bool = JSON) -> None:
    """Name the scenarios, markets, mechanisms, priors and strategies."""
    from ..scenarios import catalogue

    if json:
        write_json(catalogue())
        return
    for kind, entries in catalogue().items():
        write_table((kind.capitalize(), ""), entries.items(), words=2)
        write()


def show(name: str = argument("NAME", "A built-in scenario."), json: bool = JSON) -> None:
    """Print a built-in scenario's TOML, to start your own from."""
    from .. import scenarios

    if json:
        write_json({"name": name, "toml": scenarios.show(name)})
    else:
        sys.stdout.write(scenarios.show(name))
