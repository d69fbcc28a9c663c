"""Users' files as objects, and the work behind the commands."""

from typing import TYPE_CHECKING

from ..mechanisms.lazy import import_on_use
from .catalogue import catalogue, show

if TYPE_CHECKING:
    from .commands.allocate import Allocation, allocate
    from .commands.tune import tune
    from .config.markets import LoadedMarket, load_market
    from .config.mechanisms import load_mechanism
    from .config.scenario import Scenario, load_scenario, table_scenario
    from .presets.preset import Preset
    from .running.run import FinishedRun, TasksFailedError, run_scenario
    from .running.run import FinishedRun as Study  # its name in version 0.1
    from .running.shipping import parallel_map
    from .storage.equilibria import load_equilibria
    from .storage.results import Results, draw_report, load_results
    from .tables import Layout, Table, TableWarning, read_bundles, read_supply, read_table

import_on_use(__name__)

__all__ = [
    "Allocation",
    "FinishedRun",
    "Layout",
    "LoadedMarket",
    "Preset",
    "Results",
    "Scenario",
    "Study",
    "Table",
    "TableWarning",
    "TasksFailedError",
    "allocate",
    "catalogue",
    "draw_report",
    "load_equilibria",
    "load_market",
    "load_mechanism",
    "load_results",
    "load_scenario",
    "parallel_map",
    "read_bundles",
    "read_supply",
    "read_table",
    "run_scenario",
    "show",
    "table_scenario",
    "tune",
]
