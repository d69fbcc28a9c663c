"""Exit codes and the standard streams, which only a real process shows."""

import json
import os
import subprocess
import sys
from pathlib import Path

import pytest

NOISY = """
import atexit, ctypes, os, sys

atexit.register(print, "at exit")

def pay_your_bid(bids):
    os.write(1, b"descriptor")
    ctypes.CDLL(None).printf(b"buffered in C")
    print("original stream", file=sys.__stdout__)
    won = bids == bids.max()
    won &= won.cumsum(axis=0) == 1
    return won, (won * bids)[:, 0]
"""

#: The command `list`, on a stand-in for the heavy packages that does what the test asks.
STAND_IN = """
import sys, types, typer
from burnlab.cli import main

def catalogue():
    {}
    return {{"lines": {{"a": "b"}}}}

sys.modules["burnlab.scenarios"] = types.SimpleNamespace(catalogue=catalogue)
sys.modules["burnlab.mechanisms"] = types.SimpleNamespace(BurnlabError=(), InputError=())
sys.modules["burnlab.mechanisms.errors"] = errors = types.ModuleType("errors")
errors.__getattr__ = lambda name: UserWarning if name.endswith("Warning") else None
main()
"""


def python(*arguments, **options):
    streams = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
    environment = {name: value for name, value in os.environ.items() if name != "PYTHONUNBUFFERED"}
    command = [sys.executable, *arguments]
    return subprocess.run(command, text=True, env=environment, **streams | options)


def test_only_the_result_reaches_standard_output_and_a_violation_exits_with_1():
    Path("noisy.py").write_text(NOISY)
    line = "-m burnlab.cli audit noisy.py:pay_your_bid --bids two.csv --budget 200 --json"
    done = python(*line.split())
    assert json.loads(done.stdout)["violations"]
    assert done.returncode == 1
    for noise in ("descriptor", "buffered in C", "original stream", "at exit"):
        assert noise in done.stderr


@pytest.mark.parametrize(
    ("fault", "code", "words"),
    [
        ("1 / 0", 3, "ZeroDivisionError"),
        ("sys.exit(1)", 3, "SystemExit(1)"),
        ("sys.exit(0)", 3, "SystemExit(0)"),
        ("raise MemoryError", 3, "ran out of memory"),
        ("raise EOFError", 3, "EOFError"),
        ("raise typer.Abort", 3, "Abort"),
        ("raise KeyboardInterrupt", 130, ""),
        ("try: raise KeyboardInterrupt\n    finally: raise SystemError", 130, ""),
    ],
)
def test_no_crash_exits_with_1(fault, code, words):
    done = python("-c", STAND_IN.format(fault), "list")
    assert (done.returncode, done.stdout) == (code, "")
    assert words in done.stderr


@pytest.mark.parametrize("library", ["typer", "numpy"])
def test_a_failed_import_exits_with_3(library):
    Path(f"{library}.py").write_text("raise RuntimeError('a broken install')")
    done = python("-m", "burnlab.cli", "list")
    assert done.returncode == 3
    assert "a broken install" in done.stderr


@pytest.mark.parametrize("flag", ["--json", "--help", "--"])
def test_a_closed_pipe_ends_quietly(flag):
    reader, writer = os.pipe()
    os.close(reader)
    with os.fdopen(writer) as pipe:
        done = python("-c", STAND_IN.format(""), "list", flag, stdout=pipe)
    assert (done.returncode, done.stderr) == (141, "")


def test_results_need_no_standard_error():
    script = STAND_IN.format("import os; os.write(1, b'noise')")
    done = python("-c", script, "list", "--json", preexec_fn=lambda: os.close(2))
    assert (done.returncode, json.loads(done.stdout)) == (0, {"lines": {"a": "b"}})
