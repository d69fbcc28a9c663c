"""Each command loads only what it uses, and the packages hide that from their users."""

import importlib
import subprocess
import sys
from pathlib import Path

import numba
import pytest
from rich import progress

from burnlab.cli.terminal import progress_bar

COMMAND = """
import atexit, sys
from burnlab.cli import main
atexit.register(lambda: print(*sys.modules, file=sys.stderr))
main()
"""
#: Burns nothing, and leaves a file open that names the modules of its process.
SPY = """
import os, sys
log = open(f"{os.getpid()}.log", "w")

def nothing(bids):
    print(*sys.modules, file=log, flush=sys.argv[0] != "-c")
    return 0 * bids, 0 * bids[:, 0]
"""
COMPILER = {"numba.np.linalg"}
UNUSED_BY_MARKETS = {
    "scipy.stats",
    "scipy.optimize",
    "burnlab.analysis.auditing",
    "burnlab.analysis.reproduce",
    "burnlab.scenarios.studies",
    "burnlab.sim.flood",
}
UNUSED_BY_ONE_TABLE = UNUSED_BY_MARKETS | {"mesa", "pandas", "matplotlib", "scipy.special"}


def modules_of(line):
    command = [sys.executable, "-c", COMMAND, *line.split()]
    done = subprocess.run(command, capture_output=True, encoding="utf-8")
    assert done.returncode == 0, done.stderr
    return set(done.stderr.splitlines()[-1].split())


@pytest.mark.parametrize("line", ["allocate two.csv", "list"])
def test_a_small_command_loads_neither_large_libraries_nor_the_compiler(burnlab, line):
    burnlab(line)  # leaves its kernels in the cache
    loaded = modules_of(line)
    assert "burnlab.mechanisms" in loaded
    assert not loaded & (UNUSED_BY_ONE_TABLE | COMPILER)


def test_a_market_run_loads_no_study_and_its_workers_load_no_plots():
    Path("spy.py").write_text(SPY)
    loaded = modules_of(
        "run two.csv --mechanism spy.py:nothing --searchers 0 --rounds 1 --workers 2"
    )
    assert "matplotlib" in loaded
    assert not loaded & {"networkx", "scipy.spatial", *UNUSED_BY_MARKETS}
    in_workers = {name for log in Path().glob("*.log") for name in log.read_text().split()}
    assert "burnlab.sim.model" in in_workers
    assert not in_workers & {"matplotlib", "jinja2", "typer", "networkx", *UNUSED_BY_MARKETS}


def test_a_users_code_can_use_the_spaces_that_a_command_puts_off():
    script = """
from burnlab.cli.loading import loading
with loading():
    import mesa
from mesa.discrete_space.grid import HexGrid
from mesa.experimental.continuous_space import *
assert mesa.discrete_space.HexGrid is HexGrid and ContinuousSpace
assert mesa.space.SingleGrid(2, 3, False).height == 3
"""
    subprocess.run([sys.executable, "-c", script], check=True)


def test_a_file_that_a_users_code_leaves_open_is_flushed_at_exit():
    Path("spy.py").write_text(SPY.replace("print(*sys.modules", "print('called'"))
    modules_of("allocate two.csv --mechanism spy.py:nothing")
    (log,) = Path().glob("*.log")
    assert "called" in log.read_text()


@pytest.mark.parametrize("name", ["agents", "sim", "analysis", "analysis.tuning", "scenarios"])
def test_a_package_shows_the_names_that_it_has_yet_to_import(monkeypatch, name):
    package = importlib.import_module(f"burnlab.{name}")
    late = next(
        each
        for each in package.__all__
        if each in ("Bidder", "BurnModel", "Audit", "Crowd", "Study")
    )
    found = getattr(package, late)
    monkeypatch.delitem(vars(package), late)
    assert set(package.__all__) <= set(dir(package))
    starred = {}
    exec(f"from burnlab.{name} import *", starred)
    assert starred[late] is found
    assert not hasattr(package, "no_such_name")


def test_the_bar_tells_of_compiling_and_of_the_last_step(monkeypatch):
    shown = []

    def note(bar, task, **changes):
        update(bar, task, **changes)
        shown.append(bar.columns[0].render(bar.tasks[0]).plain)

    update = progress.Progress.update
    monkeypatch.setattr(progress.Progress, "update", note)
    with progress_bar("demo", "drawing") as advance:
        advance("vcg", 1, 2)
        numba.njit(lambda: 0)()
        advance("vcg", 2, 2)
    assert shown == ["vcg", "vcg (compiling)", "vcg", "drawing", "demo"]
