import ast
from importlib.util import resolve_name
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
LAYERS = ["mechanisms", "agents", "sim", "analysis", "scenarios", "cli"]


def imports(layer):
    """Every name that a layer imports, in full, with the file that does."""
    for file in (ROOT / layer).rglob("*.py"):
        package = ".".join(("burnlab", *file.relative_to(ROOT).parent.parts))
        for node in ast.walk(ast.parse(file.read_text(encoding="utf-8"))):
            if isinstance(node, ast.Import):
                yield from ((file, alias.name) for alias in node.names)
            elif isinstance(node, ast.ImportFrom):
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
