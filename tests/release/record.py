"""Has a released burnlab write its files and describe its interface, into a folder for its version.

python tests/release/record.py PYTHON COMMIT

PYTHON is an interpreter with that COMMIT installed. A version's folder is never written twice.
"""

import contextlib
import importlib
import json
import os
import re
import shutil
import subprocess
import sys
import tempfile
from importlib import metadata
from pathlib import Path

HERE = Path(__file__).resolve().parent
PACKAGES = ("mechanisms", "agents", "sim", "analysis", "scenarios")
#: What the docs name in prose or hand to the user, beside what their code imports.
MENTIONED = (
    "burnlab.analysis.reproduce.Claim",
    "burnlab.analysis.reproduce.Effort",
    "burnlab.cli.main",
    "burnlab.mechanisms.markets.Curve",
    "burnlab.scenarios.studies.STUDIES",
    "burnlab.scenarios.studies.base.Model",
)
#: The runs that are also stored unfinished, and after how many tasks they stop.
STOPPED = {"matroid": 3, "mining": 1}


def public_paths(commit):
    modules = [importlib.import_module(f"burnlab.{name}") for name in PACKAGES]
    paths = [f"{module.__name__}.{name}" for module in modules for name in module.__all__]
    search = ["git", "grep", "-h", "from burnlab", commit, "--", "README.md", "docs", "examples"]
    text = subprocess.check_output(search, cwd=HERE.parents[1], text=True)
    for module, names in re.findall(r"^from (\S+) import (.+)", text, re.MULTILINE):
        paths += [f"{module}.{name}" for name in names.split(", ")]
    return list(dict.fromkeys([*paths, *MENTIONED]))


def write_runs(runs, out):
    from burnlab.scenarios import TasksFailedError, load_scenario, run_scenario

    for name, settings in runs.items():
        run_scenario(load_scenario(settings), out / "complete" / name)
    for name, tasks in STOPPED.items():
        with contextlib.suppress(KeyboardInterrupt):
            run_scenario(load_scenario(runs[name]), out / "unfinished" / name, progress=stop(tasks))
    with contextlib.suppress(TasksFailedError):
        failing = runs["own-files"] | {"mechanisms": ["vcg", "mine.py:broken"]}
        run_scenario(load_scenario(failing), out / "failed")


def stop(tasks):
    """A progress callback that presses Ctrl-C after so many tasks."""
    left = iter(range(tasks - 1))

    def progress(*_):
        if next(left, None) is None:
            raise KeyboardInterrupt

    return progress


def readable(node, indent=""):
    """JSON with a line for each entry, or one line for all if they fit."""
    line = json.dumps(node)
    if not isinstance(node, dict | list) or len(indent + line) <= 80:
        return line
    inner, ends = indent + " ", line[0] + line[-1]
    if isinstance(node, dict):
        entries = [f"{json.dumps(key)}: {readable(value, inner)}" for key, value in node.items()]
    else:
        entries = [readable(value, inner) for value in node]
    return f"{ends[0]}\n{inner}" + f",\n{inner}".join(entries) + f"\n{indent}{ends[1]}"


def record(commit):
    import interface

    out = HERE / metadata.version("burnlab")
    out.mkdir()
    write_runs(interface.scenarios("runs.toml"), out)
    answers = {line: interface.answer(line) for line in interface.JSON_COMMANDS}
    keys = interface.scenarios("keys.toml")
    described = {
        "python": interface.describe(public_paths(commit)),
        "commands": interface.commands(),
        "names": {kind: list(names) for kind, names in answers.pop("list").items()},
        "json": {line: sorted(interface.fields(each)) for line, each in answers.items()},
        "scenarios": {name: interface.written_out(each) for name, each in keys.items()},
    }
    (out / "interface.json").write_text(readable(described) + "\n")

    interface.answer("reproduce --size quick --out all-claims")
    for file in ("all-claims/claims.json", "audit/audit.json", "tuned.toml"):
        shutil.copy(file, out)
    shutil.copytree("ran", out / "complete" / "two-bids")
    expected = {
        Path(file).name: interface.answer(f"allocate values.csv --mechanism {file}")["expected"]
        for file in ("tuned.toml", "every-part.toml")
    }
    (out / "expectations.json").write_text(readable(expected) + "\n")
    for unwanted in (*out.rglob("report.html"), *out.rglob("*.pyc"), *out.rglob(".lock")):
        unwanted.unlink()


if __name__ == "__main__":
    python, commit = sys.argv[1:]
    if python != "--inside":
        # -E hides PYTHONPATH, which could lead to today's code.
        sys.exit(subprocess.call([python, "-E", __file__, "--inside", commit]))
    with tempfile.TemporaryDirectory() as scratch:
        shutil.copytree(HERE / "inputs", scratch, dirs_exist_ok=True)
        os.chdir(scratch)
        record(commit)
