"""Times the live page's work with every slider at its limit: python benchmarks/lab.py [SCENARIO]

The figures are CPU seconds. A round is one of every chosen mechanism, a frame is the summaries with
their plot, and a landscape is the slowest mechanism's heat map for one bidder.
"""

import sys
import time

from burnlab.cli.lab import plots
from burnlab.cli.lab.choices import MOST_MECHANISMS, Controls
from burnlab.cli.lab.model import Setup, SideBySide
from burnlab.cli.lab.one_bidder import Seat, keenest
from burnlab.scenarios import load_scenario

ROUNDS = 3
#: The strategies of the two groups. Under each pair both groups are as large as they can be.
PLAIN = ("truthful", "best-response")
STRATEGIES = ("truthful", "best-response", "coalition", "sybil", "risk-averse", "no-regret")
CASES = [
    *(("first-look", ("truthful", strategy)) for strategy in STRATEGIES),
    *((name, PLAIN) for name in ("multi-unit", "matroid", "divisible", "bundles")),
]


def at_limits(controls, strategies):
    choices = controls.first
    for group, strategy in enumerate(strategies):
        choices = controls.changed(choices, "strategy", strategy, group)
    for name, group in [("bidders", 0), ("bidders", 1), ("items", 0), ("r", 0)]:
        choices = controls.changed(choices, name, controls.options(choices, name, group)[-1], group)
    unfit = controls.objections(choices)
    fitting = [name for name in controls.options(choices, "mechanisms") if name not in unfit]
    return controls.changed(choices, "mechanisms", fitting[:MOST_MECHANISMS])


def seconds(work, *arguments):
    start = time.process_time()
    work(*arguments)
    return time.process_time() - start


def measure(title, controls, choices, *, landscapes):
    model = SideBySide(Setup(controls.scenario(choices)))
    for _ in range(8):  # which compiles, and passes the early rounds, most of which are summarised
        model.step()
    each = sum(seconds(model.step) for _ in range(ROUNDS)) / ROUNDS
    if model.failure:
        sys.exit(model.failure)
    model.step()
    frame = seconds(lambda: plots.build_up([*model.history, model.standing()]))
    sizes = " + ".join(f"{count} {strategy}" for count, strategy in choices.groups)
    line = f"{title}: {sizes}, {choices.items} items, {len(choices.mechanisms)} mechanisms: "
    line += f"round {each:.2f}, frame {frame:.2f}"
    if landscapes:
        profiles = model.profiles()[1].values()
        line += f", landscape {max(seconds(Seat, p, keenest(p), [0, 1]) for p in profiles):.1f}"
    print(line, flush=True)


if __name__ == "__main__":
    usual = Controls(load_scenario("first-look"))
    measure("as it opens", usual, usual.first, landscapes=True)
    for name, strategies in (case for case in CASES if case[0] in (sys.argv[1:] or case)):
        controls = Controls(load_scenario(name))
        measure(name, controls, at_limits(controls, strategies), landscapes=strategies == PLAIN)
