"""Times whole runs: two workers against one, and ten times the rounds. Needs Linux or macOS."""

import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from typing import NamedTuple

from harness import duration

SCENARIO = """
mechanisms = ["copies", "vcg"]
market.items = 4

[[bidders]]
count = 16
"""


class Cost(NamedTuple):
    seconds: float
    megabytes: float


def run(folder: Path, *arguments: str) -> Cost:
    """The wall time and peak memory of one command, from start-up to report."""
    with tempfile.TemporaryDirectory(dir=folder) as out:
        command = [sys.executable, "-m", "burnlab.cli", "run", *arguments, "--out", out]
        start = time.perf_counter()
        with subprocess.Popen(command, cwd=folder, stdout=subprocess.DEVNULL) as process:
            _, status, usage = os.wait4(process.pid, 0)
        seconds = time.perf_counter() - start
    if status:
        sys.exit(f"{' '.join(command)} failed")
    return Cost(seconds, usage.ru_maxrss / (1e6 if sys.platform == "darwin" else 1e3))


def main(rounds: int) -> None:
    """Print a Markdown table, and exit with 1 if a target is missed."""
    plain = ("plain.toml", "--rounds")
    searches = ("first-look", "--rounds", str(rounds // 20))
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        (folder / "plain.toml").write_text(SCENARIO)
        run(folder, "first-look", "--rounds", "2")  # compiles the kernels
        short, long = (run(folder, *plain, str(count)) for count in (rounds, 10 * rounds))
        shared = run(folder, *plain, str(10 * rounds), "--workers", "2")
        one, two = (run(folder, *searches, "--workers", count) for count in "12")

    rows = [
        ("Speed on two workers, with searches", one.seconds, two.seconds, duration, 1.7, None),
        ("Speed on two workers, all truthful", long.seconds, shared.seconds, duration, 1.7, None),
        ("Time for ten times the rounds", long.seconds, short.seconds, duration, None, 11),
        ("Memory for the same", long.megabytes, short.megabytes, "{:.0f} MB".format, None, 1.3),
    ]
    print("| Measure | Figures | Ratio | Target |\n|---|--:|--:|--:|")
    all_met = True
    for measure, above, below, show, least, most in rows:
        ratio = above / below
        met = ratio >= least if least else ratio <= most
        target = (f"at least {least}" if least else f"at most {most}") + ("" if met else " MISSED")
        print(f"| {measure} | {show(above)} / {show(below)} | {ratio:.2f} | {target} |")
        all_met &= met
    sys.exit(not all_met)


if __name__ == "__main__":
    main(int(sys.argv[1]) if len(sys.argv) > 1 else 20_000)
