"""burnlab report"""

from pathlib import Path
from typing import Annotated

import typer

from . import options
from .terminal import write, write_json


def report(
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="A folder that run made.")],
    json: options.Json = False,
) -> None:
    """Draw a result folder's report again, without running anything."""
    from ..scenarios import draw_report

    page = draw_report(folder)
    if json:
        write_json({"out": str(folder), "report": str(page)})
    else:
        write(f"Report: {page}")
