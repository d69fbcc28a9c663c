"""burnlab lab"""

import sys
import threading
import webbrowser
from contextlib import redirect_stdout
from pathlib import Path

import typer

from .. import options
from ..options import switch
from ..terminal import prints_aside, say, spinner, write, write_json


def lab(
    scenario: str = typer.Argument(
        "first-look",
        metavar="[SCENARIO]",
        help="A built-in name, a TOML file or a table of values.",
    ),
    port: int | None = typer.Option(
        None,
        metavar="N",
        min=0,
        max=65535,
        show_default="8750, or a free one",
        help="To listen on.",
    ),
    no_open: bool = switch("--no-open", "Print the address, and open no browser."),
    json: bool = options.JSON,
) -> None:
    """Open a live page: play mechanisms side by side, or be one bidder."""
    # Not under `loading`, whose stand-ins are for the very modules that Mesa's pages use.
    with spinner("loading"), prints_aside():
        from ...scenarios import Layout
        from ...scenarios.config.scenario import draft, is_table, table_draft
        from . import server
        from .choices import Controls

        server.check_extra()
        if is_table(scenario):
            drafted = table_draft(Path(scenario), None, None, Layout(), {})
        else:
            drafted = draft(scenario)
        controls = Controls(drafted.finish())
    for line in [*(table.description for table in drafted.inputs.tables.values()), *controls.notes]:
        say(line)
    results = sys.stdout

    def ready(address: str) -> None:
        with redirect_stdout(results):
            if json:
                write_json({"url": address, "scenario": controls.name, "notes": controls.notes})
            else:
                write(f"The lab is at {address} until you press Ctrl-C.")
        results.flush()
        if not no_open:  # in a thread, since a browser in the terminal would hold the server up
            threading.Thread(target=webbrowser.open, args=(address,), daemon=True).start()

    with server.listen(port) as listener, prints_aside():
        server.serve(controls, listener, ready)
