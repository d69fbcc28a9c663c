"""Times what users type, in turns with the release 139cfae, on one core. Needs Git, and Linux.

    python benchmarks/commands.py [WORD ...]

Words choose among the jobs in `JOBS`. The release is unpacked beside the present code, and both use
this Python's libraries and a cache of compiled kernels of their own.
"""

import io
import os
import statistics
import subprocess
import sys
import tarfile
import tempfile
import time
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import peers
from harness import Row, main

RELEASE, ROOT = "139cfae", Path(__file__).resolve().parents[1]
STUDIES = ("ordeal", "appointments", "mining", "bandwidth", "proof-of-work")
FILES = {
    "two.csv": "name,flat\nAnn,4\nBo,1\n",
    "small.toml": 'mechanisms = ["copies", "vcg"]\nmarket.items = 4\n[[bidders]]\ncount = 16\n',
    "large.toml": 'mechanisms = ["copies"]\nmarket.items = 16\n'
    '[[bidders]]\ncount = 256\nprior.values = "exponential"\n',
}
#: These print the seconds that one piece of their work takes, once they are warm.
SEARCH = """
import sys, time
import numpy as np
from burnlab.agents import best_response
from burnlab.mechanisms import MECHANISMS, UnitDemand
n, m, rng = int(sys.argv[2]), int(sys.argv[3]), np.random.default_rng(0)
mechanism, profiles = MECHANISMS[sys.argv[1]](UnitDemand(m)), rng.exponential(size=(110, n, m))
for number, bids in enumerate(profiles):
    start = time.perf_counter() if number <= 10 else start
    best_response(mechanism, bids, number % n, rng, budget=1000)
print((time.perf_counter() - start) / 100)
"""
LEARNERS = """
import sys, time
from burnlab.agents import Group
from burnlab.mechanisms import FirstPrice, UnitDemand
from burnlab.sim import BurnModel
model = BurnModel(FirstPrice(UnitDemand(1)), [Group(4, strategy=sys.argv[1])]).play(100)
start = time.perf_counter()
model.play(2000).records.rounds()
print((time.perf_counter() - start) / 2000)
"""


@dataclass(frozen=True)
class Version:
    """`folder` holds its source as `burnlab`, its kernels, and the files that it is run on."""

    folder: Path

    def python(self, *arguments: str, kernels: str = "kernels") -> str:
        paths = {"PYTHONPATH": str(self.folder), "NUMBA_CACHE_DIR": str(self.folder / kernels)}
        paths["PYTHONDONTWRITEBYTECODE"] = ""  # an installed package has its bytecode
        command, quiet = [sys.executable, *arguments], subprocess.DEVNULL
        return subprocess.check_output(
            command, cwd=self.folder, env=os.environ | paths, stderr=quiet, text=True
        )

    def command(self, line: str, *, cold: bool = False) -> float:
        """The seconds from start to end. If `cold`, no kernel has been compiled yet."""
        with tempfile.TemporaryDirectory(dir=self.folder) as scratch:
            words = line.split() + ["--out", f"{scratch}/out"] * line.startswith("run")
            start = time.perf_counter()
            self.python("-m", "burnlab.cli", *words, kernels=scratch if cold else "kernels")
            return time.perf_counter() - start


@dataclass(frozen=True)
class Versions:
    now: Version
    released: Version

    def row(self, work: str, job: Callable[[Version], float], target: float, turns: int = 3) -> Row:
        times = [(job(self.now), job(self.released)) for _ in range(turns)]
        return Row(work, RELEASE, *map(statistics.median, zip(*times, strict=True)), target)

    def command(self, work: str, line: str, target: float, turns: int = 3) -> Row:
        for version in (self.now, self.released):  # compiles the kernels
            version.command(line + " --rounds 2" * line.startswith("run"))
        return self.row(work, lambda version: version.command(line), target, turns)

    def script(self, work: str, target: float, *arguments: str) -> Row:
        return self.row(work, lambda version: float(version.python("-c", *arguments)), target)

    def scenario(self, name: str) -> Path:
        """A built-in scenario as it was released, so that both do the same work."""
        return next(self.released.folder.rglob(f"builtin/{name}.toml"))


def demo(both: Versions) -> Iterator[Row]:
    yield both.command("`run first-look`", f"run {both.scenario('first-look')}", 6)


def cold(both: Versions) -> Iterator[Row]:
    line = f"run {both.scenario('first-look')}"
    yield both.row("`run first-look`, compiling", lambda v: v.command(line, cold=True), 2, turns=1)


def allocate(both: Versions) -> Iterator[Row]:
    yield both.command("`allocate` on two bids", "allocate two.csv", 3, turns=7)


def truthful(both: Versions) -> Iterator[Row]:
    work = "`run`, 30,000 truthful rounds, 16x4, `copies` and `vcg`"
    yield both.command(work, "run small.toml --rounds 30000", 6)


def large(both: Versions) -> Iterator[Row]:
    """A further round is what a long run takes beyond a short one."""
    profiles, ours, theirs = np.random.default_rng(0).exponential(size=(200, 256, 16)), [], []
    both.now.command("run large.toml --rounds 2")
    for _ in range(3):
        short, long = (both.now.command(f"run large.toml --rounds {k}") for k in (1000, 7000))
        ours.append((long - short) / 6000)
        start = time.perf_counter()
        for bids in profiles:
            peers.copies(bids, bids)
        theirs.append((time.perf_counter() - start) / len(profiles))
    work = "`run`, one more round with its records, 256x16"
    yield Row(work, "SciPy's solve", statistics.median(ours), statistics.median(theirs), 8)


def search(both: Versions) -> Iterator[Row]:
    for n, m in (("16", "4"), ("64", "8")):
        for name in ("copies", "first-price"):
            yield both.script(f"One search, `{name}`, {n}x{m}", 7, SEARCH, name, n, m)


def learners(both: Versions) -> Iterator[Row]:
    for name in ("fictitious-play", "no-regret"):
        yield both.script(f"A round with four learners, `{name}`", 5, LEARNERS, name)


def studies(both: Versions) -> Iterator[Row]:
    for name in STUDIES:
        yield both.command(f"`run {name}`, as released", f"run {both.scenario(name)}", 1, turns=1)


JOBS = (demo, cold, allocate, truthful, large, search, learners, studies)


def rows() -> Iterator[Row]:
    with tempfile.TemporaryDirectory() as scratch:
        both = Versions(Version(Path(scratch, "now")), Version(Path(scratch, "released")))
        archive = subprocess.check_output(["git", "archive", RELEASE], cwd=ROOT)
        with tarfile.open(fileobj=io.BytesIO(archive)) as files:
            files.extractall(both.released.folder / "burnlab", filter="data")
        both.now.folder.mkdir()
        (both.now.folder / "burnlab").symlink_to(ROOT)
        for version in (both.now, both.released):
            found = version.python("-c", "import burnlab.mechanisms as m; print(m.__file__)")
            assert found.startswith(str(version.folder)), found
            for name, text in FILES.items():
                (version.folder / name).write_text(text)
        for job in JOBS:
            if job.__name__ in sys.argv[1:] or not sys.argv[1:]:
                yield from job(both)


if __name__ == "__main__":
    main(rows)
