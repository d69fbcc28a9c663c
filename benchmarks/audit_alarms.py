"""False alarms on mechanisms that are truthful only in expectation, beside a naive test's."""

import sys

import numpy as np
from audit_peers import utility
from audit_zoo import audit_specimen
from zoo import TRUTHFUL

NAMES = ("two-bidder-g-draw", "proportional-draw")
SEEDS, BUDGET = 200, 12_000
NAIVE_SEEDS, REPORTS, DRAWS = 20, 16, 300


def naive_alarm(specimen, seed):
    """On one profile, whether anyone's best of 16 reports beats the truth on 300 shared draws."""
    rng = np.random.default_rng(seed)
    values = rng.random((specimen.bidders, specimen.items))

    def mean(bidder, report):
        shared = np.random.default_rng([seed, 1])  # these take one number a draw, so stay in step
        return np.mean([utility(specimen, values, bidder, report, shared) for _ in range(DRAWS)])

    def gains(bidder):
        honest = mean(bidder, values[bidder])
        reports = values[bidder] * rng.lognormal(size=(REPORTS, 1))
        return any(mean(bidder, report) > honest + 1e-6 for report in reports)

    return any(map(gains, range(specimen.bidders)))


def main(names):
    print("| Mechanism | Audit | Best of 16 |\n|---|--:|--:|")
    for specimen in (specimen for specimen in TRUTHFUL if specimen.name in names):
        audits = (
            audit_specimen(specimen, budget=BUDGET, seed=seed, sample=True) for seed in range(SEEDS)
        )
        ours = sum(bool(result.violations) for result in audits)
        naive = sum(naive_alarm(specimen, seed) for seed in range(NAIVE_SEEDS))
        print(f"| `{specimen.name}` | {ours} of {SEEDS} | {naive} of {NAIVE_SEEDS} |", flush=True)


if __name__ == "__main__":
    main(sys.argv[1:] or NAMES)
