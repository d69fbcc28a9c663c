import json
import shlex

import pytest
from typer.testing import CliRunner

from burnlab.cli.app import app


@pytest.fixture(autouse=True)
def scratch(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "two.csv").write_text("name,flat\nAnn,4\nBo,1\n")


@pytest.fixture
def no_plots(monkeypatch):
    """Plots are slow. This patches a method, since a module would keep a function it imported."""
    monkeypatch.setattr("jinja2.Template.render", lambda *_, **__: "")


@pytest.fixture
def burnlab():
    def invoke(line, *more, code=0):
        arguments = [*shlex.split(line), *map(str, more)]
        result = CliRunner().invoke(app, arguments, catch_exceptions=False)
        assert result.exit_code == code, result.output
        return result

    return invoke


@pytest.fixture
def answer(burnlab):
    """A command's JSON, which must be all of its standard output and hold no NaN."""

    def invoke(line, *more):
        return json.loads(burnlab(line, *more, "--json").stdout, parse_constant=pytest.fail)

    return invoke
