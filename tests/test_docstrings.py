"""The examples in the source's docstrings run, and print what they say."""

import doctest
import importlib
import types
from pathlib import Path

import pytest

from burnlab.mechanisms import MECHANISMS

ROOT = Path(__file__).parents[1]
MODULES = [
    ".".join(("burnlab", *file.relative_to(ROOT).with_suffix("").parts)).removesuffix(".__init__")
    for package in sorted(ROOT.glob("*/__init__.py"))
    for file in sorted(package.parent.rglob("*.py"))
    if ">>> " in file.read_text(encoding="utf-8")
]


@pytest.mark.parametrize("name", MODULES)
def test_the_examples_of_a_module(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    failed, attempted = doctest.testmod(importlib.import_module(name), verbose=False)
    assert attempted
    assert not failed


@pytest.mark.parametrize("name", ["copies", "restricted-capacity", "two-bidder", "two-bidder-g"])
def test_each_of_the_papers_mechanisms_has_an_example(name):
    assert MECHANISMS[name].__module__ in MODULES


def test_a_wrong_example_fails(tmp_path, monkeypatch):
    wrong = types.ModuleType("wrong", ">>> 1 + 1\n3")
    monkeypatch.setattr(importlib, "import_module", lambda _: wrong)
    with pytest.raises(AssertionError, match="not 1"):
        test_the_examples_of_a_module("wrong", tmp_path, monkeypatch)
