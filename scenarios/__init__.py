"""Users' files as objects, and the work behind the commands."""

from .allocation import Allocation, allocate
from .catalogue import catalogue, show
from .scenario import Scenario, load_scenario, table_scenario
from .study import Study, run_scenario
from .tables import Layout, Table, read_supply, read_table

__all__ = [
    "Allocation",
    "Layout",
    "Scenario",
    "Study",
    "Table",
    "allocate",
    "catalogue",
    "load_scenario",
    "read_supply",
    "read_table",
    "run_scenario",
    "show",
    "table_scenario",
]
