"""What only a new process can show: start-up, the kernels' cache, and the wheel."""

import json
import os
import shutil
import subprocess
import sys
import tomllib
import zipfile
from pathlib import Path

import pytest

import burnlab
from burnlab.scenarios import load_scenario, run_scenario

ROOT = Path(__file__).parents[1]
FOLDERS = [file.parent for file in ROOT.glob("*/__init__.py")]
VERSION = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))["project"]["version"]


def python(*arguments, cwd, **environment):
    command = [sys.executable, *arguments]
    done = subprocess.run(
        command, cwd=cwd, env=os.environ | environment, capture_output=True, encoding="utf-8"
    )
    assert done.returncode == 0, done.stdout + done.stderr
    return done


@pytest.fixture(scope="module")
def demo():
    """A short demo in this process, which leaves its kernels in the cache."""
    return run_scenario(load_scenario("first-look", {"rounds": 2}))


def test_python_and_the_citation_give_the_projects_version():
    assert burnlab.__version__ == VERSION
    assert f"version: {VERSION}" in (ROOT / "CITATION.cff").read_text(encoding="utf-8").splitlines()
    assert not hasattr(burnlab, "version")


def test_help_imports_nothing_heavy(tmp_path):
    done = python("-X", "importtime", "-m", "burnlab.cli", "--help", cwd=tmp_path)
    packages = {line.split("|")[-1].strip().split(".")[0] for line in done.stderr.splitlines()}
    assert "typer" in packages
    assert not packages & {"numba", "mesa", "pandas"}


def test_a_second_process_compiles_nothing(demo, tmp_path):
    script = """
from numba.core.event import install_recorder
with install_recorder("numba:compile") as recorder:
    from burnlab.scenarios import load_scenario, run_scenario
    run_scenario(load_scenario("first-look", {"rounds": 2}))
print([event.data["dispatcher"] for _, event in recorder.buffer])
"""
    assert python("-c", script, cwd=tmp_path).stdout.strip() == "[]"


def test_the_wheel_is_complete_and_runs_elsewhere(demo, tmp_path):
    source, site = tmp_path / "source", tmp_path / "site"
    for folder in FOLDERS:
        shutil.copytree(folder, source / folder.name, ignore=shutil.ignore_patterns("__pycache__"))
    for name in ("__init__.py", "py.typed"):
        shutil.copy(ROOT / name, source)
    files = [file.relative_to(source) for file in source.rglob("*") if file.is_file()]
    assert all(Path(folder.name, "py.typed") in files for folder in FOLDERS)
    for name in ("pyproject.toml", "README.md", "LICENSE"):
        shutil.copy(ROOT / name, source)
    python("-m", "build", "--wheel", "--no-isolation", "--outdir", ".", "source", cwd=tmp_path)
    with zipfile.ZipFile(next(tmp_path.glob("*.whl"))) as wheel:
        wheel.extractall(site)
    assert [file for file in files if not (site / "burnlab" / file).exists()] == []

    # Lend it the compiled kernels.
    for cache in (cache for folder in FOLDERS for cache in folder.rglob("__pycache__")):
        shutil.copytree(cache, site / "burnlab" / cache.relative_to(ROOT))
    script = f"""
import burnlab.cli
assert burnlab.__file__.startswith({str(site)!r}) and burnlab.__version__ == {VERSION!r}
burnlab.cli.main()
"""
    arguments = ["run", "first-look", "--rounds", "2", "--json"]
    result = json.loads(python("-c", script, *arguments, cwd=tmp_path, PYTHONPATH=str(site)).stdout)
    assert result["results"] == demo.to_dict()["results"]
    assert (tmp_path / result["out"] / "report.html").exists()
