"""burnlab reproduce"""

from pathlib import Path

import typer

from .exits import VIOLATION
from .loading import loading
from .options import JSON, SEED, flag, switch
from .terminal import progress_bar, write_json, write_presentation


def reproduce(
    seed: int = SEED,
    out: Path | None = flag("DIR", "For the report.", shown="a new folder in results/"),
    size: str = flag("quick|default|deep", "How hard to look.", "default"),
    only: list[str] | None = flag("CLAIM", "Check only this, such as lemma-3; may be repeated."),
    prove: bool = switch("--prove", "Add proofs for all bids, at small sizes."),
    json: bool = JSON,
) -> None:
    """Check the paper's claims by computation. Exits 1 if one fails."""
    with loading():
        from ..analysis.files import REPORT
        from ..analysis.reproduce import reproduce_paper
        from ..analysis.reproduce.page import present
        from ..scenarios.storage.folder import fresh_folder

    out = out or fresh_folder("reproduce")
    with progress_bar("reproduce") as advance:
        result = reproduce_paper(
            seed=seed, size=size, out=out, only=only or (), progress=advance, prove=prove
        )
    if json:
        write_json(result.to_dict())
    else:
        write_presentation(present(result), f"Report: {out / REPORT}", finding_last=True)
    if not result.holds:
        raise typer.Exit(VIOLATION)
