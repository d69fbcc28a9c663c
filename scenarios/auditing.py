"""The work behind `burnlab audit`: from names and files to an audit, its replay and its report."""

import json
import shlex
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from ..agents.deviations.game import TOLERANCE
from ..analysis import Audit, audit
from ..mechanisms import Bundles, InputError, Market, MultiUnit, WeightedMatroid
from .build import build_distribution
from .folder import REPORT, versions
from .markets import load_market
from .mechanisms import Named, load_mechanism
from .overrides import parse_assignments
from .schema import at
from .tables import Layout, read_text

FORMAT_VERSION = 1
RESULT = "audit.json"
_ITEMS = 3


def audit_named(
    mechanism: Named,
    *,
    parameters: Mapping[str, Any] | None = None,
    market: Mapping[str, Any] | None = None,
    bids: str | Path | None = None,
    layout: Layout = Layout(),  # noqa: B008
    values: str = "uniform",
    replay: str | None = None,
    **options: Any,
) -> tuple[Audit, dict[str, Any], str]:
    """Audit a named mechanism. `values` may be `pareto:shape=3`, and `replay` is JSON or a file.

    Also returns the options that rebuild the market with no file, and how the bids were read.
    """
    recipe = None if replay is None else _read_recipe(replay)
    given = dict(market or {}) | (recipe or {}).get("market", {})
    if bids is None and not (given.get("kind") == "multi-unit" and "supply" in given):
        given.setdefault("items", _ITEMS)
    loaded = load_market(given, bids, layout=layout)
    rule = load_mechanism(mechanism, loaded.market, parameters)
    kind, _, rest = values.partition(":")
    with at("values"):
        prior = build_distribution(
            {"kind": kind} | parse_assignments(rest.split(",") if rest else [])
        )
    names = (loaded.bidders, loaded.items)
    result = audit(rule, bids=loaded.profile, values=prior, replay=recipe, names=names, **options)
    return result, _spelled_out(given, loaded.market), loaded.description


def parse_grid(text: str, scale: float = 1.0) -> list[float]:
    """From a list such as `0,1,2`, or from a count of even points in 0 to 1; times `scale`."""
    try:
        points = [float(part) for part in text.split(",")]
    except ValueError:
        raise InputError(f"--grid needs numbers such as 0,1,2, or a count, not {text!r}.") from None
    if len(points) == 1 and points[0].is_integer() and 2 <= points[0] <= 10**6:
        points = [step / (points[0] - 1) for step in range(int(points[0]))]
    return [scale * point for point in points]


def replay_command(
    result: Audit, mechanism: str, parameters: Sequence[str], market: Mapping[str, Any]
) -> str | None:
    """A shell command that replays the counterexample, if there is one."""
    if result.counterexample is None:
        return None
    recipe = result.counterexample.recipe() | {"market": market}
    words = ["burnlab", "audit", mechanism, *(w for p in parameters for w in ("--param", p))]
    words += ["--tolerance", repr(result.tolerance)] if result.tolerance != TOLERANCE else []
    return shlex.join([*words, "--replay", json.dumps(recipe, separators=(",", ":"))])


def check_folder(out: Path) -> None:
    for name in (REPORT, RESULT):
        if (out / name).exists():
            raise InputError(
                f"{out} already holds {name}, and results are never overwritten. "
                "Choose another folder."
            )
    out.mkdir(parents=True, exist_ok=True)


def store_audit(result: Audit, out: Path, replay: str | None = None) -> None:
    """Write audit.json and report.html."""
    from ..analysis.auditing.page import audit_report  # seaborn takes a second to import

    check_folder(out)
    stored = {"format_version": FORMAT_VERSION, "versions": versions(), "replay": replay}
    text = json.dumps(stored | result.to_dict(), indent=2, allow_nan=False)
    (out / RESULT).write_text(text + "\n", encoding="utf-8")
    (out / REPORT).write_text(audit_report(result, replay), encoding="utf-8")


def _spelled_out(given: Mapping[str, Any], market: Market) -> dict[str, Any]:
    options = dict(given) | {"items": market.items}
    options.pop("supply", None)
    if not isinstance(market, MultiUnit) and (market.supply != 1).any():
        options["supply"] = market.supply.tolist()
    if isinstance(market, Bundles):
        options["bundles"] = [list(bundle) for bundle in market.bundles]
    if isinstance(market, WeightedMatroid) and isinstance(market.matroids, list):
        options.setdefault("quota", market.quotas(len(market.matroids)).tolist())
    return options


def _read_recipe(source: str) -> dict[str, Any]:
    """From the JSON itself, or from a stored audit.json."""
    text = source if source.lstrip().startswith("{") else read_text(source)
    try:
        recipe = json.loads(text)
        if "replay" in recipe:
            recipe = json.loads(shlex.split(recipe["replay"] or "")[-1])
        if isinstance(recipe, dict) and isinstance(recipe.get("market", {}), dict):
            return recipe
    except (ValueError, TypeError, IndexError, AttributeError, RecursionError):
        pass
    raise InputError(
        f"--replay needs the JSON that an audit prints, or an {RESULT} with a violation."
    )
