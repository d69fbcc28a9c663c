"""Users' files as objects, and the work behind the commands."""

from .allocation import Allocation, allocate
from .catalogue import catalogue, show
from .markets import LoadedMarket, load_market
from .mechanisms import load_mechanism
from .scenario import Scenario, load_scenario, table_scenario
from .study import Study, run_scenario
from .tables import Layout, Table, read_bundles, read_supply, read_table

__all__ = [
    "Allocation",
    "Layout",
    "LoadedMarket",
    "Scenario",
    "Study",
    "Table",
    "allocate",
    "catalogue",
    "load_market",
    "load_mechanism",
    "load_scenario",
    "read_bundles",
    "read_supply",
    "read_table",
    "run_scenario",
    "show",
    "table_scenario",
]
