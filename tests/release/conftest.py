import shutil
from pathlib import Path

import pytest


@pytest.fixture(autouse=True)
def scratch(tmp_path, monkeypatch):
    """A copy of the inputs, as the current folder."""
    shutil.copytree(Path(__file__).with_name("inputs"), tmp_path, dirs_exist_ok=True)
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def unrendered(monkeypatch):
    """Laying plots out takes most of a small run's time."""
    monkeypatch.setattr("burnlab.analysis.report.sections.Chart.uri", "")
