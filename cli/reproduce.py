"""burnlab reproduce"""

from pathlib import Path
from typing import Annotated

import typer

from . import options
from .exits import VIOLATION
from .terminal import progress_bar, write, write_json, write_presentation


def reproduce(
    seed: Annotated[int, typer.Option(metavar="S", help="Fixes every draw.")] = 0,
    out: Annotated[
        Path | None,
        typer.Option(
            metavar="DIR", show_default="a new folder in results/", help="For the report."
        ),
    ] = None,
    size: Annotated[
        str, typer.Option(metavar="quick|default|deep", help="How hard to look.")
    ] = "default",
    only: Annotated[
        list[str] | None,
        typer.Option(metavar="CLAIM", help="Check only this, such as lemma-3; may be repeated."),
    ] = None,
    json: options.Json = False,
) -> None:
    """Check the paper's claims by computation. Exits 1 if one fails."""
    from ..analysis.files import REPORT
    from ..analysis.reproduce import reproduce_paper
    from ..analysis.reproduce.page import present
    from ..scenarios.storage.folder import fresh_folder

    out = out or fresh_folder("reproduce")
    with progress_bar("reproduce") as advance:
        result = reproduce_paper(seed=seed, size=size, out=out, only=only or (), progress=advance)
    if json:
        write_json(result.to_dict())
    else:
        write_presentation(present(result), finding_last=True)
        write()
        write(f"Report: {out / REPORT}")
    if not result.holds:
        raise typer.Exit(VIOLATION)
