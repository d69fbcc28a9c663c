"""Draws docs/first-look.svg, the README's picture, from the folder that `make demo` wrote."""

import base64
import sys
from pathlib import Path

from burnlab.analysis.report import charts
from burnlab.analysis.report.market import plots
from burnlab.scenarios.storage.folder import read_manifest
from burnlab.scenarios.storage.results import stored_results

if __name__ == "__main__":
    folder = Path(sys.argv[1] if sys.argv[1:] else "results/first-look")
    with charts.style():
        chart = plots.welfare_split(stored_results(folder, read_manifest(folder)))
    picture = Path(__file__).parents[1] / "docs" / "first-look.svg"
    picture.write_bytes(base64.b64decode(chart.uri.partition(",")[2]))
