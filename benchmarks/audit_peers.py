"""The audit against three general searches, at equal numbers of evaluations.

Each method proposes one profile, bidder and report, which the mechanism's exact twin judges. A peer
runs with two settings, and its better total counts. The argument is the number of seeds.
"""

import sys
from collections import defaultdict
from contextlib import suppress
from functools import partial

import numpy as np
from audit_zoo import audit_specimen
from scipy.optimize import differential_evolution
from zoo import MANIPULABLE

EXACT_BUDGET, SAMPLED_BUDGET = 3000, 10_000
#: A peer's reports reach this multiple of the largest value.
REACH = 2
#: A sampled search keeps this share of its budget to retry its best few points on fresh seeds.
FINAL_SHARE, FINALISTS = 0.2, 5


def utility(specimen, values, bidder, report, rng=None):
    """One draw with `rng`, and otherwise the expectation."""
    bids = values.copy()
    bids[bidder] = report
    options = {"quota": np.full(len(bids), specimen.quota)} if specimen.quota else {}
    if rng is None:
        allocation, payments = (specimen.mean or specimen.function)(bids, **options)
    else:
        allocation, payments = specimen.function(bids, rng, **options)
    return values[bidder] @ allocation[bidder] - payments[bidder]


def true_gain(specimen, values, bidder, report):
    """On values within [0, 1]: rescaled to fill it if the mechanism has no unit, else clipped."""
    if specimen.scale_free and values.any():
        values, report = values / values.max(), report / values.max()
    values = np.minimum(values, 1)
    honest = utility(specimen, values, bidder, values[bidder])
    return utility(specimen, values, bidder, report) - honest


class SpentError(Exception):
    """The budget is used up."""


class Objective:
    """The gain at a point of the unit cube: a bidder, a profile and a report.

    A sampled gain is a mean over common seeds. The truth is not run again while only the report
    changes.
    """

    def __init__(self, specimen, budget, draws, rng):
        self.specimen, self.rng, self.tried = specimen, rng, []
        self.dimension = 1 + (specimen.bidders + 1) * specimen.items
        self._seeds = rng.integers(2**63, size=draws) if specimen.sampled else [None]
        self._final = int(FINAL_SHARE * budget) if specimen.sampled else 0
        self._left, self._honest = budget - self._final, {}

    def __call__(self, point):
        values, bidder, report = case = self._case(point)
        key = (values.tobytes(), bidder)
        self._left -= len(self._seeds) * (1 + (key not in self._honest))
        if self._left < 0:
            raise SpentError
        if key not in self._honest:
            self._honest[key] = self._mean(values, bidder, values[bidder], self._seeds)
        gain = self._mean(values, bidder, report, self._seeds) - self._honest[key]
        self.tried.append((gain, case))
        return gain

    def proposal(self):
        best = [case for _, case in sorted(self.tried, key=lambda pair: -pair[0])[:FINALISTS]]
        if not self._final:
            return best[0]
        seeds = self.rng.integers(2**63, size=self._final // (2 * FINALISTS))

        def gain(case):
            values, bidder, _ = case
            return self._mean(*case, seeds) - self._mean(values, bidder, values[bidder], seeds)

        return max(best, key=gain)

    def _case(self, point):
        specimen = self.specimen
        rows = point[1:].reshape(-1, specimen.items).copy()
        rows = -np.sort(-rows) if specimen.market == "multi-unit" else rows
        bidder = min(int(point[0] * specimen.bidders), specimen.bidders - 1)
        return rows[:-1], bidder, REACH * rows[-1]

    def _mean(self, values, bidder, report, seeds):
        rngs = (None if seed is None else np.random.default_rng(seed) for seed in seeds)
        return sum(utility(self.specimen, values, bidder, report, r) for r in rngs) / len(seeds)


def random_search(gain, reports):
    """Random profiles with so many reports each: in turn anywhere, and near the truth."""
    rng, items = gain.rng, gain.specimen.items
    while True:
        point = rng.random(gain.dimension)
        truth = point[1:].reshape(-1, items)[int(point[0] * gain.specimen.bidders)] / REACH
        for turn in range(reports):
            near = np.minimum(truth * rng.lognormal(0, 10 ** rng.uniform(-2, 0), items), 1)
            gain(np.append(point[:-items], near if turn % 2 else rng.random(items)))


def gradient_ascent(gain, width):
    """Forward differences of this width and a line search; restarts when no step helps."""
    while True:
        point = gain.rng.random(gain.dimension)
        height = gain(point)
        for _ in range(20):
            nudges = np.diag(np.where(point + width <= 1, width, -width))[1:]
            slope = sum((gain(point + nudge) - height) * np.sign(nudge) for nudge in nudges)
            if abs(slope).max() < 1e-12:
                break
            way = slope / abs(slope).max()
            steps = [np.clip(point + length * way, 0, 1) for length in (0.5, 0.15, 0.04, 0.01)]
            heights = [gain(step) for step in steps]
            if max(heights) <= height + 1e-12:
                break
            point, height = steps[np.argmax(heights)], max(heights)


def evolution(gain, population):
    """SciPy's, with so many members for each dimension; restarts when it converges."""
    bounds = [(0, 1)] * gain.dimension
    while True:
        differential_evolution(
            lambda point: -gain(point), bounds, popsize=population, polish=False, seed=gain.rng
        )


def by_peer(search, setting, draws, specimen, budget, seed):
    gain = Objective(specimen, budget, draws, np.random.default_rng(seed))
    with suppress(SpentError):
        search(gain, setting)
    return gain.proposal()


def by_audit(specimen, budget, seed):
    """Its strongest lie. The peers confirm nothing, so failing that, its best candidate."""
    candidates = []
    if specimen.sampled:  # confirming may run a quarter over the budget
        budget = budget * 4 // 5

    def noting(search, blocks):
        for result in map(search, blocks):
            candidates.extend(result.candidates)
            yield result

    options = {"budget": budget, "seed": seed, "sample": True}  # as the peers must
    if found := audit_specimen(specimen, mapper=noting, **options).strongest:
        return found.values, found.bidder, found.report
    if candidates:
        case = max(candidates, key=lambda candidate: candidate.promise).case
        return case.values, case.who[0], case.action
    return None


METHODS = {
    "Audit": [by_audit],
    "Random search": [partial(by_peer, random_search, *pair) for pair in ((4, 8), (16, 32))],
    "Gradient ascent": [partial(by_peer, gradient_ascent, *p) for p in ((1e-3, 8), (0.1, 16))],
    "Differential evolution": [partial(by_peer, evolution, *pair) for pair in ((2, 16), (6, 8))],
}


def score(method, specimens, budget, seeds):
    """The mean number caught, and the mean share of the best gain where that is known."""
    caught, shares = 0, []
    for specimen in specimens:
        for seed in range(seeds):
            case = method(specimen, budget, seed)
            gain = max(true_gain(specimen, *case), 0) if case else 0
            caught += gain > 1e-6
            shares += [gain / specimen.best_gain] if specimen.best_gain else []
    return caught / seeds, np.mean(shares)


def main(seeds):
    cells, header = defaultdict(list), []
    for sampled, budget in ((False, EXACT_BUDGET), (True, SAMPLED_BUDGET)):
        specimens = [specimen for specimen in MANIPULABLE if specimen.sampled == sampled]
        header += [f"{'Sampled' if sampled else 'Exact'}: caught of {len(specimens)}", "Share"]
        for name, settings in METHODS.items():
            scores = [score(method, specimens, budget, seeds) for method in settings]
            print(name, np.round(scores, 2).tolist(), file=sys.stderr)
            caught, share = np.max(scores, axis=0)
            cells[name] += [f"{caught:.1f}", f"{share:.0%}"]
    print(f"| Method | {' | '.join(header)} |\n|---|--:|--:|--:|--:|")
    for name, row in cells.items():
        print(f"| {name} | {' | '.join(row)} |")


if __name__ == "__main__":
    main(int(sys.argv[1]) if sys.argv[1:] else 3)
