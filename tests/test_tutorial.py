"""The tutorial's notebook is its page, and runs in an empty folder."""

import json
import runpy
from pathlib import Path

from test_docs import shows

tutorial = runpy.run_path(str(Path(__file__).parents[1] / "docs/site/tutorial.py"))
PAGE = tutorial["PAGE"].read_text(encoding="utf-8")
NOTEBOOK = json.loads(tutorial["NOTEBOOK"].read_bytes())
CELLS = [cell for cell in NOTEBOOK["cells"] if cell["cell_type"] == "code"]


def test_the_notebook_is_the_page():
    assert tutorial["notebook"](PAGE) == NOTEBOOK, "Run python docs/site/tutorial.py."
    assert len(CELLS) == PAGE.count("```python")
    assert sum("output" in cell["metadata"] for cell in CELLS) == PAGE.count("```output")


def test_each_cell_shows_what_the_page_says(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    names = {"__name__": "__main__"}
    for cell in CELLS:
        shown = tutorial["run_cell"](cell, names)
        assert shows(str(shown), cell["metadata"].get("output", "")), str(shown)
    assert names["crowds"].figure()._repr_png_().startswith(b"\x89PNG")
