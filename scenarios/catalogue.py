"""What burnlab has built in."""

import inspect
import tomllib
from collections.abc import Mapping
from importlib import resources

from ..agents import DISTRIBUTIONS, PRIORS, STRATEGIES
from ..mechanisms import MARKETS, MECHANISMS
from .config.schema import pick


def builtin_scenarios() -> dict[str, str]:
    """Each built-in scenario's TOML, by name."""
    files = resources.files(__package__).joinpath("presets", "builtin").iterdir()
    return {
        file.name.removesuffix(".toml"): file.read_text(encoding="utf-8")
        for file in sorted(files, key=lambda file: file.name)
        if file.name.endswith(".toml")
    }


def show(name: str) -> str:
    """A built-in scenario's TOML, to start one's own from.

    Args:
        name: The name of a built-in scenario.

    Returns:
        The text of its file, with its comments.

    Example:
        >>> import tomllib
        >>> from burnlab.scenarios import show
        >>> tomllib.loads(show("first-look"))["market"]["kind"]
        'unit-demand'
    """
    return pick(builtin_scenarios(), "scenario", name)


def catalogue() -> dict[str, dict[str, str]]:
    """Every name that a scenario or a command can use, as `burnlab list` prints them.

    Returns:
        For each kind of thing, such as "mechanisms", a line about each name.

    Example:
        >>> from burnlab.scenarios import catalogue
        >>> catalogue()["strategies"]["truthful"]
        'Reports her values.'
    """
    scenarios = builtin_scenarios().items()
    return {
        "scenarios": {name: tomllib.loads(text)["description"] for name, text in scenarios},
        "markets": _first_lines(MARKETS),
        "mechanisms": _first_lines(MECHANISMS),
        "priors": _first_lines(PRIORS),
        "distributions": _first_lines(DISTRIBUTIONS),
        "strategies": _first_lines(STRATEGIES),
    }


def _first_lines(registry: Mapping[str, type]) -> dict[str, str]:
    return {name: (inspect.getdoc(kind) or "").split("\n")[0] for name, kind in registry.items()}
