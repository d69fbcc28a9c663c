"""`copies` in unit demand, beside SciPy and OR-Tools. Values are i.i.d. exponential."""

from collections.abc import Iterator

import numpy as np
import peers
from harness import Job, Row, compare, main
from plain_mesa import PlainModel

from burnlab.agents import IID, Group
from burnlab.mechanisms import Copies, UnitDemand
from burnlab.sim import BurnModel

RNG = np.random.default_rng(0)


def outcomes(n: int, m: int, batch: int, scipy: float, ortools: float | None) -> Iterator[Row]:
    mechanism, bids = Copies(UnitDemand(m)), RNG.exponential(size=(batch, n, m))
    few = bids[: max(1, batch // 10)]
    utilities = mechanism.expect(few).utilities
    ours = Job(lambda: mechanism.expect(bids), batch)
    for peer, assign, target in (
        ("SciPy", peers.assign_scipy, scipy),
        ("OR-Tools", peers.assign_ortools, ortools),
    ):
        theirs = Job(lambda assign=assign: [peers.copies(b, b, assign) for b in few], len(few))
        np.testing.assert_allclose(
            [np.subtract(*pair) for pair in theirs.call()], utilities, atol=1e-7
        )
        yield compare(f"Exact outcome, {n:,}x{m}, batch of {batch:,}", ours, peer, theirs, target)
    alone = Job(lambda: [mechanism.expect(b) for b in bids], batch)
    theirs = Job(lambda: [peers.copies(b, b) for b in few], len(few))
    yield compare(f"Exact outcome, {n:,}x{m}, one a call", alone, "SciPy", theirs, None)


def candidates(n: int, m: int, few: int, target: float) -> Row:
    mechanism, bids = Copies(UnitDemand(m)), RNG.exponential(size=(n, m))
    # Large reports, which win and move other bidders, are the slow ones.
    reports = 3 * RNG.exponential(size=(1000, m))

    def ours() -> np.ndarray:
        trial = mechanism.against(bids, 0)
        return np.concatenate([trial(batch).utilities for batch in np.split(reports, 40)])

    def theirs() -> list[float]:
        means = (peers.copies(np.vstack([report, bids[1:]]), bids) for report in reports[:few])
        return [worth[0] - paid[0] for worth, paid in means]

    np.testing.assert_allclose(ours()[:few], theirs(), atol=1e-9)
    work = f"One more report, {n:,}x{m}, in 25s with set-up"
    return compare(work, Job(ours, len(reports)), "SciPy", Job(theirs, few), target)


def whole_rounds(n: int, m: int, rounds: int, target: float) -> Row:
    def ours() -> None:
        model = BurnModel(Copies(UnitDemand(m)), [Group(n, IID("exponential"))]).play(rounds)
        model.records.rounds(), model.records.bidders(), model.records.bids()

    def theirs() -> None:
        model = PlainModel(n, m)
        for _ in range(rounds):
            model.step()
        model.collector.get_model_vars_dataframe(), model.collector.get_agent_vars_dataframe()

    work = f"Truthful round with records, {n}x{m}"
    return compare(work, Job(ours, rounds), "Mesa, SciPy", Job(theirs, rounds), target)


def rows() -> Iterator[Row]:
    yield from outcomes(16, 4, 1000, 12, 10)
    yield from outcomes(64, 8, 200, 12, 10)
    yield from outcomes(256, 16, 50, 12, 10)
    yield from outcomes(2048, 50, 4, 60, None)
    yield candidates(64, 8, 50, 50)
    yield candidates(2048, 50, 1, 1000)
    yield whole_rounds(256, 16, 200, 5)


if __name__ == "__main__":
    main(rows)
