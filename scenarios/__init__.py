"""Users' files as objects, and the work behind the commands."""

from .allocation import Allocation, allocate
from .catalogue import catalogue, show
from .markets import LoadedMarket, load_market
from .mechanisms import load_mechanism
from .results import Results, draw_report, load_results
from .scenario import Scenario, load_scenario, table_scenario
from .shipping import parallel_map
from .study import Study, TasksFailedError, run_scenario
from .tables import Layout, Table, read_bundles, read_supply, read_table
from .tuning import tune

__all__ = [
    "Allocation",
    "Layout",
    "LoadedMarket",
    "Results",
    "Scenario",
    "Study",
    "Table",
    "TasksFailedError",
    "allocate",
    "catalogue",
    "draw_report",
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
