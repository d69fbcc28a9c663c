"""Workers, clusters and resuming. Each fault happens for real."""

import json
import os
import shutil
import signal
import sys
from contextlib import closing, contextmanager
from pathlib import Path
from unittest import mock

import pandas as pd
import psutil
import pytest
from faults import PATIENCE, dask_cluster, forked, until

from burnlab.analysis import audit
from burnlab.mechanisms import UnitDemand
from burnlab.scenarios import (
    TasksFailedError,
    load_mechanism,
    load_results,
    load_scenario,
    parallel_map,
    run_scenario,
)
from burnlab.sim.parallel.pools import Processes

pytestmark = pytest.mark.skipif(os.name != "posix", reason="needs signals")

#: It notes each profile. Once it has seen six, it does what a file in the current folder says.
MINE = """
import os, signal, time
from contextlib import suppress
from pathlib import Path
import numpy as np

def auction(bids, reserve=0.0):
    from fees import FEE

    if Path("seen").exists():
        Path("seen", repr(np.sort(bids.ravel()).sum())).touch()
        if len(os.listdir("seen")) > 6:
            deadline = time.monotonic() + 600  # in case the tests themselves are killed
            while Path("hold").exists() and time.monotonic() < deadline:
                Path(f"held-{os.getpid()}").touch()
                time.sleep(0.01)
            if Path("raise").exists():
                raise ValueError("out of tickets")
            with suppress(FileNotFoundError):  # only one worker can remove it
                Path("die").unlink()
                os.kill(os.getpid(), signal.SIGKILL)
    won = np.arange(len(bids)) == bids.argmax()
    return won[:, None], won * FEE * bids.max()
"""
SCENARIO = """
rounds = 24
seed = 5
mechanisms = ["copies", { name = "mine.py:auction", reserve = 0.5 }]

[[bidders]]
count = 30
prior = { kind = "table", file = "values.csv" }
"""
RUN = "run lab/s.toml --out out"


def write_lab():
    Path("lab").mkdir()
    Path("lab/mine.py").write_text(MINE)
    Path("lab/fees.py").write_text("FEE = 0.5\n")
    Path("lab/s.toml").write_text(SCENARIO)
    Path("lab/values.csv").write_text("flat\n" + "".join(f"{n**0.5}\n" for n in range(2, 200)))


def contents(folder):
    """Every file but the report, which these tests skip as it is slow to draw."""
    files = [file for file in Path(folder).rglob("*") if file.is_file()]
    return {
        str(file.relative_to(folder)): file.read_bytes()
        for file in files
        if file.name != "report.html" and "__pycache__" not in file.parts
    }


@pytest.fixture(autouse=True)
def lab(scratch, no_plots, monkeypatch):
    monkeypatch.setattr(sys, "path", list(sys.path))
    write_lab()


@pytest.fixture(scope="module")
def first_run():
    return {}


@pytest.fixture
def unbroken(burnlab, first_run):
    """Made once, in another folder than most tests', so no file may depend on where it ran."""
    if not first_run:
        burnlab("run lab/s.toml --out unbroken")
        first_run |= contents("unbroken")
    Path("seen").mkdir()
    return first_run


@contextmanager
def held(*flags):
    """A run in its own process group, once each of its workers is stuck in a task."""
    Path("hold").touch()
    command = ["burnlab", *RUN.split(), *flags]
    with forked(f"import sys, burnlab.cli; sys.argv = {command}; burnlab.cli.main()", "log") as run:
        try:
            stuck = 2 if flags else 1
            until(lambda: not run.is_alive() or len(list(Path().glob("held-*"))) == stuck)
            assert run.is_alive(), Path("log").read_text()
            yield run
        finally:
            Path("hold").unlink()


def alive(processes):
    def living(process):
        try:
            return process.status() != psutil.STATUS_ZOMBIE
        except psutil.NoSuchProcess:
            return False

    return list(filter(living, processes))


@pytest.mark.parametrize(
    ("flags", "stop"),
    [
        ((), signal.SIGINT),
        (("--workers", "2"), signal.SIGINT),
        (("--workers", "2"), signal.SIGKILL),
    ],
    ids=["ctrl-c", "ctrl-c-workers", "kill-workers"],
)
def test_a_stopped_run_leaves_no_orphans_and_resumes(burnlab, unbroken, flags, stop):
    with held(*flags) as process:
        children = psutil.Process(process.pid).children(recursive=True)
        assert len(children) == (2 if flags else 0)
        assert "another process" in burnlab(f"{RUN} --resume", code=2).stderr
        os.killpg(process.pid, stop)
        until(lambda: not process.is_alive() and not alive(children))
        code, said = process.exitcode, Path("log").read_text()
    assert "Traceback" not in said
    if stop == signal.SIGINT:
        assert (code, "--out out --resume" in said) == (130, True)

    assert "--resume" in burnlab(RUN, code=2).stderr
    assert "no results yet" in burnlab("report out", code=2).stderr
    kept = [file.stem.split("-") for file in Path("out/unfinished").glob("1-*.zip")]
    done = sum(int(stop) - int(start) for *_, start, stop in kept)
    assert done >= 2
    shutil.rmtree("seen")
    Path("seen").mkdir()
    burnlab(f"{RUN} --resume")
    assert len(list(Path("seen").iterdir())) == 24 - done
    assert contents("out") == unbroken


#: Forks a run for each change to the disk, which kills itself just before that change.
KILLER = """
import gc, itertools, os, signal, sys
import burnlab.analysis.report.page
from burnlab.scenarios import load_scenario, run_scenario

burnlab.analysis.report.page.presentation_report = lambda *_: ""
scenario = load_scenario("lab/s.toml", {"rounds": 1})
run_scenario(scenario, "whole")
gc.freeze()  # or each child's collector would copy all the memory
for last in itertools.count():
    if not os.fork():
        changes = itertools.count()
        def watch(event, _):
            if event in ("os.rename", "os.remove", "os.rmdir") and next(changes) == last:
                os.kill(os.getpid(), signal.SIGKILL)
        sys.addaudithook(watch)
        run_scenario(scenario, f"killed-{last}")
        os._exit(0)
    if os.wait()[1] != signal.SIGKILL:
        break
"""


def test_a_kill_at_any_change_to_the_folder_loses_nothing(burnlab):
    with forked(KILLER, "log") as killer:
        killer.join(PATIENCE)
        assert killer.exitcode == 0, Path("log").read_text()
    folders = list(Path().glob("killed-*"))
    assert any((folder / ".bids.parquet.partial").exists() for folder in folders)
    assert sum(contents(folder) == contents("whole") for folder in folders) == 1
    for folder in folders:
        burnlab("run lab/s.toml --rounds 1 --resume --out", folder)
        assert contents(folder) == contents("whole")


@contextmanager
def files_limited_to(size):
    import resource

    before = resource.getrlimit(resource.RLIMIT_FSIZE)
    try:
        # An import meanwhile would leave its bytecode cut short, for all later runs.
        with mock.patch.object(sys, "dont_write_bytecode", True):
            resource.setrlimit(resource.RLIMIT_FSIZE, (size, before[1]))
            yield
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, before)


def test_a_disk_that_fills_at_the_start_in_a_task_or_at_the_end(burnlab, unbroken):
    tasks = []
    for size in (100, 5000, len(unbroken["bidders.parquet"]) - 1):
        with files_limited_to(size):
            said = burnlab(f"{RUN} --resume", code=3).stderr
        assert "cannot write to out" in said
        assert "--resume" in said
        assert not list(Path("out").rglob("*.partial"))
        tasks.append(len(list(Path("out").glob("unfinished/*.zip"))))
    assert tasks == [0, 0, 24]
    # As after a power cut.
    Path("out/unfinished/0-0-0-2.zip").write_bytes(b"")
    burnlab(f"{RUN} --resume")
    assert contents("out") == unbroken


def test_local_workers_change_nothing_even_if_one_is_killed(burnlab, unbroken, monkeypatch):
    # The run takes over the audit's workers, which are slow to start.
    with closing(Processes(2)) as pool:
        monkeypatch.setattr("burnlab.sim.parallel.workers.Processes", lambda _: pool)
        Path("seen").rmdir()
        mechanism = load_mechanism("lab/mine.py:auction", UnitDemand(1))
        options = {"bidders": 3, "profiles": 20, "budget": 2000}
        with parallel_map(2) as mapper:
            found = audit(mechanism, mapper=mapper, **options)
            assert found.to_dict() == audit(mechanism, **options).to_dict()

            Path("seen").mkdir()
            Path("die").touch()
            burnlab(f"{RUN} --workers 2")
    assert not Path("die").exists()
    assert contents("out") == unbroken


def test_a_task_that_raises_is_reported_and_the_others_are_kept(burnlab, unbroken):
    Path("raise").touch()
    said = burnlab(f"{RUN} --set sweep.seed=[5]", code=3).stderr
    assert "round 6 of mine.py:auction where seed = 5 (seed 5, reserve = 0.5) failed" in said
    assert "out of tickets" in said
    results = load_results("out")
    assert (results.complete, results.summary["mechanism"].tolist()) == (False, ["copies"])
    assert results.tables["rounds"].equals(pd.read_parquet("out/rounds.parquet"))
    assert len(results.tables["rounds"]) == 24
    with pytest.raises(TasksFailedError) as raised:
        run_scenario(load_scenario("lab/s.toml"))
    assert [result.mechanism for result in raised.value.study.results] == ["copies"]

    Path("raise").unlink()
    burnlab(f"{RUN} --set sweep.seed=[5] --resume")
    assert contents("out")["bids.parquet"] == unbroken["bids.parquet"]


@pytest.mark.parametrize(
    ("file", "flags", "words"),
    [
        ("fees.py", "", "mine.py changed"),
        ("values.csv", "", "values.csv changed"),
        (None, "--seed 6", "seed changed"),
        (None, "--param reserve=1", "mechanisms changed"),
    ],
)
def test_resume_refuses_a_changed_scenario(burnlab, file, flags, words):
    Path("seen").mkdir()
    Path("raise").touch()
    burnlab(f"{RUN} --rounds 8", code=3)
    before = contents("out")
    if file:
        Path("lab", file).write_text(Path("lab", file).read_text() + "1\n")
    assert words in burnlab(f"{RUN} --rounds 8 --resume {flags}", code=2).stderr
    assert contents("out") == before
    Path("raise").unlink()
    burnlab("run out/scenario.toml --out out --resume")
    assert load_results("out").complete


def test_resume_refuses_other_versions(burnlab):
    Path("seen").mkdir()
    Path("raise").touch()
    burnlab(f"{RUN} --rounds 8", code=3)
    manifest = json.loads(Path("out/manifest.json").read_text())
    manifest["versions"]["numpy"] = "1.0"
    Path("out/manifest.json").write_text(json.dumps(manifest))
    assert "started with numpy 1.0" in burnlab(f"{RUN} --rounds 8 --resume", code=2).stderr


def test_resume_on_a_new_and_on_a_finished_folder(burnlab):
    first = [burnlab(f"run lab/s.toml --rounds 2 --resume {f}").stdout for f in ("--json", "")]
    Path("seen").mkdir()
    again = [burnlab(f"run lab/s.toml --rounds 2 --resume {f}").stdout for f in ("--json", "")]
    assert again == first
    assert (os.listdir("results"), os.listdir("seen")) == (["s"], [])  # noqa: PTH208


def test_a_cluster_that_has_never_seen_the_files(unbroken, tmp_path_factory):
    def hide_the_files(message):
        assert "Waiting for a worker" in message
        Path("lab").rename("hidden")
        cluster.add_workers(1, "--no-nanny")

    with dask_cluster(tmp_path_factory.mktemp("dask")) as cluster:
        scenario = load_scenario("lab/s.toml")
        run_scenario(scenario, "out", scheduler=cluster.address, tell=hide_the_files)
        assert contents("out") == unbroken
        assert not list(Path("seen").iterdir())
        assert list(cluster.folder.glob("burnlab-*/fees.py"))

        # The same worker must not keep the old code.
        Path("hidden").rename("lab")
        Path("lab/fees.py").write_text("FEE = 0.125\n")
        Path("seen").rmdir()
        mechanism = load_mechanism("lab/mine.py:auction", UnitDemand(1))
        options = {"bidders": 2, "budget": 2000, "seed": 1}
        with parallel_map(scheduler=cluster.address) as mapper:
            found = audit(mechanism, mapper=mapper, **options).to_dict()
    assert found["verdict"] == "violation"
    assert found == audit(mechanism, **options).to_dict()
