"""The kernels' cache, on a small package of kernels that use one another."""

import importlib
import pickle
import shutil
import sys

import numba
import pytest

from burnlab.mechanisms.arrays import inline_kernel, kernel

KERNEL = "from burnlab.mechanisms.arrays import kernel, inline_kernel\n"
SOURCES = {
    "__init__": "",
    "rates": "from typing import NamedTuple\nRATE = 2\nFEE = 1\n"
    "class Bid(NamedTuple):\n    high: int\n    low: int\n",
    "inner": KERNEL + "from .rates import RATE\n"
    "@inline_kernel\ndef scaled(x):\n    return RATE * x\n",
    "middle": KERNEL + "from . import inner\n@kernel\ndef more(x):\n    return inner.scaled(x) + 5",
    "outer": KERNEL + "from . import rates\nfrom .middle import more\n"
    "@kernel\ndef total(x):\n    return more(x) + rates.FEE\n"
    "@kernel\ndef high(bid):\n    return bid.high\n",
}


@pytest.fixture
def root(tmp_path, monkeypatch):
    (tmp_path / "site/toy").mkdir(parents=True)
    for name, source in SOURCES.items():
        (tmp_path / f"site/toy/{name}.py").write_text(source)
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    monkeypatch.setattr(numba.config, "CACHE_DIR", "")
    for variable in ("HOME", "XDG_CACHE_HOME"):
        monkeypatch.setenv(variable, str(tmp_path / "home"))
    return tmp_path / "site"


def run(root):
    """Import afresh. Gives 2 x 10 + 5 + 1, the first field of (7, 3), and what was compiled."""
    sys.path.insert(0, str(root))
    try:
        importlib.invalidate_caches()
        outer = importlib.import_module("toy.outer")
        results = outer.total(10), outer.high(outer.rates.Bid(7, 3))
        kernels = outer.total, outer.high, outer.more, sys.modules["toy.inner"].scaled
        for called in kernels[2:]:
            called(1)
        return *results, {each.__name__ for each in kernels if each.stats.cache_misses}
    finally:
        sys.path.remove(str(root))
        for name in [name for name in sys.modules if name.partition(".")[0] == "toy"]:
            del sys.modules[name]


ALL = {"total", "high", "more", "scaled"}


def test_a_change_recompiles_what_depends_on_it_and_no_more(root):
    assert run(root) == (26, 7, ALL)
    for name, old, new, expected in [
        ("inner", "RATE * x", "RATE + x", (18, 7, {"total", "more", "scaled"})),
        ("rates", "RATE = 2", "RATE = 4", (20, 7, {"total", "more", "scaled"})),
        ("middle", "+ 5", "+ 6", (21, 7, {"total", "more"})),
        ("rates", "FEE = 1", "FEE = 3", (23, 7, {"total"})),
        ("rates", "high: int\n    low", "low: int\n    high", (23, 3, {"high"})),
        ("inner", "@inline_kernel", "# A remark.\n@inline_kernel", (23, 3, set())),
    ]:
        file = root / f"toy/{name}.py"
        file.write_text(file.read_text().replace(old, new))
        assert run(root) == expected, new


def test_a_copy_keeps_its_cache_and_a_damaged_file_is_replaced(root, tmp_path):
    run(root)
    copy = shutil.copytree(root, tmp_path / "copy", copy_function=shutil.copyfile)
    assert run(copy) == (26, 7, set())
    (file,) = copy.rglob("outer.total*.nbc")
    file.write_bytes(file.read_bytes()[:100])
    assert run(copy) == (26, 7, {"total"})
    assert run(copy) == (26, 7, set())


def test_a_read_only_install_caches_in_the_users_folder_or_not_at_all(root, tmp_path):
    # A file in a folder's place stops even a user whom permissions do not bind.
    (root / "toy/__pycache__").touch()
    (tmp_path / "home").touch()
    assert run(root) == (26, 7, ALL)
    (tmp_path / "home").unlink()
    assert run(root) == (26, 7, ALL)
    assert run(root) == (26, 7, set())


@kernel
def factorial(n):
    if n < 0:
        raise ValueError("negative")
    return 1 if n == 0 else n * factorial(n - 1)


@kernel
def ways(n):
    return factorial(n) // (factorial(2) * factorial(n=n - 2))


def test_a_called_kernel_is_translated_once_and_may_recurse_and_raise(tmp_path, monkeypatch):
    monkeypatch.setattr(numba.config, "CACHE_DIR", str(tmp_path))
    assert ways(6) == 15
    assert (len(factorial._parts), factorial.signatures) == (1, [])
    with pytest.raises(ValueError, match="negative"):
        ways(1)
    assert pickle.loads(pickle.dumps(factorial))(5) == 120


@pytest.mark.parametrize("tested", [numba.version_info[:2], (0, 0)])
def test_kernels_call_kernels_on_any_version_of_numba(monkeypatch, tmp_path, tested):
    monkeypatch.setattr("burnlab.mechanisms.kernel_compiler._TESTED_NUMBA", tested)
    monkeypatch.setattr(numba.config, "CACHE_DIR", str(tmp_path))
    double = inline_kernel(lambda x: 2 * x)
    assert kernel(lambda x: double(x) + double(1))(20) == 42
    assert bool(double.signatures) == (tested == (0, 0))
