import ast
import shutil
from functools import cache
from graphlib import CycleError, TopologicalSorter
from importlib.util import resolve_name
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
LAYERS = ["mechanisms", "agents", "sim", "analysis", "scenarios", "cli"]


@cache
def import_statements(source):
    nodes = ast.walk(ast.parse(source))
    return [node for node in nodes if isinstance(node, ast.Import | ast.ImportFrom)]


def imports(layer, root=ROOT):
    """Every name that a layer imports, in full, with the file that does."""
    for file in (root / layer).rglob("*.py"):
        package = ".".join(("burnlab", *file.relative_to(root).parent.parts))
        for node in import_statements(file.read_text(encoding="utf-8")):
            if isinstance(node, ast.Import):
                yield from ((file, alias.name) for alias in node.names)
            else:
                module = resolve_name("." * node.level + (node.module or ""), package)
                yield from ((file, f"{module}.{alias.name}") for alias in node.names)


@pytest.mark.parametrize("layer", LAYERS)
def test_a_layer_imports_only_from_below(layer):
    allowed = LAYERS[: LAYERS.index(layer) + 1]
    own = [(file, name) for file, name in imports(layer) if name.startswith("burnlab.")]
    assert own
    assert [(file, name) for file, name in own if name.split(".")[1] not in allowed] == []


def test_mechanisms_know_nothing_of_mesa_or_pandas():
    packages = {name.split(".")[0] for _, name in imports("mechanisms")}
    assert "numpy" in packages
    assert not packages & {"mesa", "pandas"}


def circle(root):
    """Modules that import each other, also inside functions or for types alone; None if none do."""
    files = (file for layer in LAYERS for file in (root / layer).rglob("*.py"))
    names = {
        file: ".".join(("burnlab", *file.relative_to(root).with_suffix("").parts)).removesuffix(
            ".__init__"
        )
        for file in files
    }
    graph = {name: set() for name in names.values()}
    for file, name in (each for layer in LAYERS for each in imports(layer, root)):
        parts, importer = name.split("."), names[file]
        prefixes = (".".join(parts[:end]) for end in range(1, len(parts) + 1))
        if modules := [prefix for prefix in prefixes if prefix in graph]:
            # The packages on the way are run too, unless the importer is itself inside them.
            passed = [each for each in modules[:-1] if not f"{importer}.".startswith(f"{each}.")]
            graph[importer] |= {*passed, modules[-1]}
    try:
        TopologicalSorter(graph).prepare()
    except CycleError as error:
        return error.args[1]
    return None


def test_no_modules_import_each_other():
    assert circle(ROOT) is None


@pytest.mark.parametrize(
    "planted",
    [
        "from .paper.copies import Copies",
        "import burnlab.mechanisms.outcome",
        "def late():\n    from . import MECHANISMS",
        "if TYPE_CHECKING:\n    from . import mechanism",
        "from .markets.rounding import Rounding",
    ],
)
def test_a_planted_circle_is_found(tmp_path, planted):
    skipped = shutil.ignore_patterns("__pycache__")
    shutil.copytree(ROOT / "mechanisms", tmp_path / "mechanisms", ignore=skipped)
    with (tmp_path / "mechanisms" / "arrays.py").open("a", encoding="utf-8") as file:
        file.write(planted)
    assert "burnlab.mechanisms.arrays" in circle(tmp_path)
