"""Draws docs/first-look.svg, the README's picture, from a real run of the demo."""

import base64
from pathlib import Path

from burnlab.analysis import charts, plots
from burnlab.scenarios import load_scenario, run_scenario

if __name__ == "__main__":
    with charts.style():
        chart = plots.welfare_split(run_scenario(load_scenario("first-look")).results)
    picture = Path(__file__).parents[1] / "docs" / "first-look.svg"
    picture.write_bytes(base64.b64decode(chart.uri.partition(",")[2]))
