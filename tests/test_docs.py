"""Runs the blocks of every page, and every example. The design page gives the convention."""

import re
import runpy
import shlex
import shutil
from pathlib import Path

import pytest
from typer.testing import CliRunner

from burnlab.cli.app import app
from burnlab.scenarios import load_scenario, run_scenario

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/**/*.md"))]
EXAMPLES = sorted([*ROOT.glob("examples/*.py"), *ROOT.glob("examples/*.toml")])
BLOCK = re.compile(r'^```(\w*)(?: title="(.+?)")?\n(.*?)^```$', re.MULTILINE | re.DOTALL)


@pytest.fixture(autouse=True)
def scratch(tmp_path, monkeypatch):
    shutil.copytree(ROOT / "examples", tmp_path / "examples")
    monkeypatch.chdir(tmp_path)
    monkeypatch.syspath_prepend(tmp_path)  # as for a reader who starts Python in that folder


def run_toml(path):
    run_scenario(load_scenario(path, {"rounds": 2}))


def run_shell(text):
    """Runs the lines that start with `burnlab`, and prints what they print."""
    for line in text.replace("\\\n", " ").splitlines():
        if not line.startswith("burnlab "):
            continue
        command, _, file = line.partition(" > ")
        arguments = shlex.split(command, comments=True)[1:]
        result = CliRunner().invoke(app, arguments, catch_exceptions=False)
        code = re.search(r"# exits (\d)", line)
        assert result.exit_code == (int(code[1]) if code else 0), f"{line}\n{result.output}"
        if file:
            Path(file.split()[0]).write_text(result.stdout, encoding="utf-8")
        else:
            print(result.output)


def shows(printed, stated):
    """Whether the stated output was printed, however it is wrapped. `...` stands for any text."""
    parts = (re.escape(" ".join(part.split())) for part in stated.split("..."))
    return re.search(".*?".join(parts), " ".join(printed.split())) is not None


def test_a_stated_output_must_be_printed():
    assert shows("vcg   32.4%\nlottery 47.6%", "vcg 32.4% ... 47.6%")
    assert not shows("vcg   32.4%\nlottery 47.6%", "vcg 32.5% ... 47.6%")
    assert not shows("vcg   32.4%\nlottery 47.6%", "lottery ... vcg")


@pytest.mark.parametrize("page", PAGES, ids=lambda page: f"{page.parent.name}/{page.name}")
def test_a_page_runs_and_its_links_lead_somewhere(page, capsys):
    text, names = page.read_text(encoding="utf-8"), {"__name__": "__main__"}
    blocks = BLOCK.findall(text)
    assert 2 * len(blocks) == len(re.findall(r"^ *```", text, re.MULTILINE))
    # A page that is also a notebook is run as one, by test_tutorial.py.
    for language, title, body in [] if page.with_suffix(".ipynb").exists() else blocks:
        printed = capsys.readouterr().out
        if language == "output":
            assert shows(printed, body), printed
        elif title:
            Path(title).write_text(body, encoding="utf-8")
        elif language == "python":
            exec(compile(body, page.name, "exec"), names)
        elif language == "toml":
            Path("block.toml").write_text(body, encoding="utf-8")
            run_toml("block.toml")
        elif language in ("sh", "bash", "shell"):
            run_shell(body)
    links = re.findall(r"\]\(([^):#]+)(?:#[^)]*)?\)", BLOCK.sub("", text))
    assert [link for link in links if not (page.parent / link).exists()] == []


@pytest.mark.parametrize("example", EXAMPLES, ids=lambda example: example.name)
def test_an_example_runs(example):
    if example.suffix == ".toml":
        run_toml(example)
    else:
        runpy.run_path(str(example), run_name="__main__")
