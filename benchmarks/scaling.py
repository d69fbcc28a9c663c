"""Times whole runs: two workers against one, and ten times the rounds. Needs Linux or macOS."""

import os
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

from commands import FILES
from harness import duration

#: The run with searches takes about so many seconds on one worker, and is timed in so many pairs.
SECONDS, PAIRS = 60, 5


class Cost(NamedTuple):
    seconds: float
    megabytes: float


class Row(NamedTuple):
    measure: str
    figures: str
    ratio: float
    least: float = 0
    most: float = float("inf")


def run(folder: Path, line: str) -> Cost:
    """The wall time and peak memory of one command, from start-up to report."""
    with tempfile.TemporaryDirectory(dir=folder) as out:
        command = [sys.executable, "-m", "burnlab.cli", "run", *line.split(), "--out", out]
        quiet, start = subprocess.DEVNULL, time.perf_counter()
        with subprocess.Popen(command, cwd=folder, stdout=quiet, stderr=quiet) as process:
            _, status, usage = os.wait4(process.pid, 0)
        seconds = time.perf_counter() - start
    if status:
        sys.exit(f"{' '.join(command)} failed")
    return Cost(seconds, usage.ru_maxrss / (1e6 if sys.platform == "darwin" else 1e3))


def rows(folder: Path) -> Iterator[Row]:
    (folder / "small.toml").write_text(FILES["small.toml"])
    *_, idle, busy = (run(folder, f"first-look --rounds {count}") for count in (2, 2, 502))
    rounds = round((SECONDS - idle.seconds) * 500 / (busy.seconds - idle.seconds))
    line = f"first-look --rounds {rounds} --workers"
    pairs = [[run(folder, f"{line} {count}").seconds for count in (1, 2)] for _ in range(PAIRS)]
    figures = ", ".join(f"{one:.0f} / {two:.0f} s" for one, two in pairs)
    ratio = statistics.median(one / two for one, two in pairs)
    yield Row("Speed on two workers, with searches", figures, ratio, least=1.8)
    for name, rounds in (("small.toml", 30_000), ("mining", 400)):
        short, long = (run(folder, f"{name} --rounds {count}") for count in (rounds, 10 * rounds))
        times = f"{duration(long.seconds)} / {duration(short.seconds)}"
        peaks = f"{long.megabytes:.0f} MB / {short.megabytes:.0f} MB"
        measure = f"`{name}`, {10 * rounds:,} rounds against {rounds:,}"
        yield Row(f"Time, {measure}", times, long.seconds / short.seconds, most=11)
        yield Row(f"Memory, {measure}", peaks, long.megabytes / short.megabytes, most=1.3)


def main() -> None:
    """Print a Markdown table, and exit with 1 if a target is missed."""
    print("| Measure | Figures | Ratio | Target |\n|---|--:|--:|--:|")
    all_met = True
    with tempfile.TemporaryDirectory() as scratch:
        for measure, figures, ratio, least, most in rows(Path(scratch)):
            all_met &= (met := least <= ratio <= most)
            target = (f"at least {least}" if least else f"at most {most}") + " MISSED" * (not met)
            print(f"| {measure} | {figures} | {ratio:.2f} | {target} |", flush=True)
    sys.exit(not all_met)


if __name__ == "__main__":
    main()
