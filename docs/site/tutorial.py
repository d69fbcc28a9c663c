"""Makes the tutorial's notebook and pictures from its page, which is their one source.

Run `python docs/site/tutorial.py` after changing docs/tutorial.md.
"""

import ast
import contextlib
import json
import re
import tempfile
from pathlib import Path
from typing import Any

PAGE = Path(__file__).resolve().parents[1] / "tutorial.md"
NOTEBOOK = PAGE.with_suffix(".ipynb")
#: A block of code, then perhaps what it shows in words, and then perhaps its picture.
CELL = re.compile(
    r"^```python\n(?P<code>.*?)\n```\n"
    r"(?:\n```output\n(?P<output>.*?)\n```\n)?"
    r"(?:\n!\[[^\n]*\]\((?P<picture>[^\n]*)\)\n)?",
    re.MULTILINE | re.DOTALL,
)
#: With this, a picture is sharp enough at the page's width, and takes about 25 kB.
DPI = 100


def notebook(page: str) -> dict[str, Any]:
    """A cell's stated output and picture go into its metadata, since the cell shows them itself."""
    cells, end = [], 0
    for block in CELL.finditer(page):
        shown = {key: block[key] for key in ("output", "picture") if block[key]}
        code = _cell("code", block["code"], shown) | {"execution_count": None, "outputs": []}
        cells += [_cell("markdown", page[end : block.start()], {}), code]
        end = block.end()
    cells = [cell for cell in (*cells, _cell("markdown", page[end:], {})) if cell["source"]]
    kernel = {"name": "python3", "display_name": "Python 3", "language": "python"}
    return {
        "cells": [{"id": f"cell-{number}"} | cell for number, cell in enumerate(cells)],
        "metadata": {"kernelspec": kernel},
        "nbformat": 4,
        "nbformat_minor": 5,
    }


def run_cell(cell: dict[str, Any], names: dict[str, Any]) -> Any:
    """Run a code cell with these variables, and return the value of its last line."""
    *body, last = ast.parse("".join(cell["source"])).body
    exec(compile(ast.Module(body, []), cell["id"], "exec"), names)
    return eval(compile(ast.Expression(last.value), cell["id"], "eval"), names)


def _cell(kind: str, text: str, metadata: dict[str, str]) -> dict[str, Any]:
    return {"cell_type": kind, "metadata": metadata, "source": text.strip().splitlines(True)}


def _save(shown: Any, path: Path) -> None:
    figure = shown if hasattr(shown, "savefig") else shown.figure()
    path.parent.mkdir(exist_ok=True)
    figure.savefig(path, dpi=DPI, metadata={"Software": None}, pil_kwargs={"optimize": True})


def main() -> None:
    made, names = notebook(PAGE.read_text(encoding="utf-8")), {"__name__": "__main__"}
    NOTEBOOK.write_text(json.dumps(made, indent=1, ensure_ascii=False) + "\n", encoding="utf-8")
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        for cell in (cell for cell in made["cells"] if cell["cell_type"] == "code"):
            print(shown := run_cell(cell, names), end="\n\n")
            if picture := cell["metadata"].get("picture"):
                _save(shown, PAGE.parent / picture)


if __name__ == "__main__":
    main()
