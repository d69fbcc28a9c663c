"""Times burnlab and a peer turn about, on one core, and prints their ratio beside its target."""

import os
import statistics
import sys
import time
from collections.abc import Callable, Iterable
from typing import NamedTuple


class Job(NamedTuple):
    """A call that does `count` pieces of the work being measured."""

    call: Callable[[], object]
    count: int = 1


class Row(NamedTuple):
    work: str
    peer: str
    ours: float  # seconds for one piece
    theirs: float
    target: float | None

    @property
    def met(self) -> bool:
        return self.target is None or self.theirs / self.ours >= self.target


def compare(
    work: str, ours: Job, peer: str, theirs: Job, target: float | None, repeats: int = 7
) -> Row:
    """The median times of both jobs, taken in turns after one call each to warm up."""
    turns = [(_time(ours), _time(theirs)) for _ in range(repeats + 1)][1:]
    return Row(
        work, peer, *(statistics.median(times) for times in zip(*turns, strict=True)), target
    )


def main(rows: Callable[[], Iterable[Row]]) -> None:
    """Print a Markdown table, and exit with 1 if a target is missed."""
    if hasattr(os, "sched_setaffinity"):
        os.sched_setaffinity(0, {max(os.sched_getaffinity(0))})
    print("| Work | burnlab | Peer | Peer's time | Ratio | Target |\n|---|--:|---|--:|--:|--:|")
    met = True
    for row in rows():
        target = "" if row.target is None else f"{row.target:,g}" + ("" if row.met else " MISSED")
        ratio = f"{row.theirs / row.ours:,.{0 if row.theirs > 10 * row.ours else 1}f}"
        cells = (row.work, duration(row.ours), row.peer, duration(row.theirs), ratio, target)
        print(f"| {' | '.join(cells)} |", flush=True)
        met &= row.met
    sys.exit(not met)


def duration(seconds: float) -> str:
    for unit, size in (("s", 1), ("ms", 1e-3)):
        if seconds >= size:
            return f"{seconds / size:.3g} {unit}"
    return f"{seconds * 1e6:.3g} µs"


def _time(job: Job) -> float:
    start = time.perf_counter()
    job.call()
    return (time.perf_counter() - start) / job.count
