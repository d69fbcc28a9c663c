"""Real processes for tests to stop, and ways to wait on what they do."""

import json
import multiprocessing
import os
import signal
import socket
import subprocess
import sys
import time
from contextlib import contextmanager, suppress

PATIENCE = 300


def until(condition):
    deadline = time.monotonic() + PATIENCE
    while not (found := condition()):
        assert time.monotonic() < deadline, "it never happened"
        time.sleep(0.02)
    return found


@contextmanager
def forked(script, log):
    """A process that runs `script` in a group of its own, with `log` as its standard error.

    It is forked from a server that has imported burnlab, which saves seconds on each but the first.
    """
    context = multiprocessing.get_context("forkserver")
    context.set_forkserver_preload(["burnlab.scenarios", "burnlab.cli.app"])
    process = context.Process(target=_run_script, args=(script, log))
    process.start()
    try:
        yield process
    finally:
        process.kill()
        process.join()
        process.close()


def _run_script(script, log):
    os.setsid()
    os.dup2(os.open(log, os.O_WRONLY | os.O_CREAT), 2)
    signal.signal(signal.SIGINT, signal.default_int_handler)
    exec(script, {})


@contextmanager
def free_port():
    """A port that is ours, with nothing listening on it."""
    with socket.socket() as held:
        held.bind(("127.0.0.1", 0))
        yield held.getsockname()[1]


class DaskCluster:
    def __init__(self, folder):
        self.folder, self.processes, self.address = folder, [], None

    def start(self, *arguments):
        command = [sys.executable, "-m", "dask", *arguments, "--host", "127.0.0.1"]
        command += ["--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
        with (self.folder / f"{len(self.processes)}.log").open("w") as log:
            options = {"stdout": log, "stderr": log, "start_new_session": True}
            environment = os.environ | {"TMPDIR": str(self.folder)}
            self.processes.append(
                subprocess.Popen(command, cwd=self.folder, env=environment, **options)
            )

    def add_workers(self, count, *flags):
        from distributed import Client

        for _ in range(count):
            self.start("worker", self.address, "--nthreads", "1", "--memory-limit", "0", *flags)
        with Client(self.address, set_as_default=False) as client:
            client.wait_for_workers(count, timeout=PATIENCE)


@contextmanager
def dask_cluster(folder):
    """A scheduler with no workers yet, on this machine alone."""
    cluster, card = DaskCluster(folder), folder / "scheduler.json"

    def address():
        with suppress(OSError, ValueError):
            return json.loads(card.read_text())["address"]

    try:
        # If the tests are killed, the idle scheduler ends, and its workers with it.
        idle = ("--idle-timeout", str(PATIENCE))
        cluster.start("scheduler", "--port", "0", "--scheduler-file", str(card), *idle)
        cluster.address = until(address)
        yield cluster
    finally:
        for process in cluster.processes:
            with suppress(ProcessLookupError):
                os.killpg(process.pid, signal.SIGKILL)
            process.wait()
