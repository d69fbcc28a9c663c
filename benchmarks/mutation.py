"""Plants each of `mutants.py` in a copy of the source, and asks which commands notice.

    python benchmarks/mutation.py [WORD ...]

Words choose the mutants whose names contain them. Every setting is also examined unchanged, where
no command may complain. It exits with 1 if a fault is missed or a right mechanism is accused.
"""

import json
import os
import shutil
import subprocess
import sys
import tempfile
from collections.abc import Callable
from functools import cache
from pathlib import Path

import numpy as np
from mutants import MUTANTS, ROOT, Mutant, Setting

COMMANDS = ("run", "audit", "audit --bids", "reproduce")
MISSED, NOT_RUN = "nothing", "does not run it"
_ROUNDS, _SEARCHERS = 20, 2


def examine(setting: Setting) -> dict[str, str]:
    """What each command says, at its default effort, of the burnlab that this process imports."""
    from burnlab.analysis import audit
    from burnlab.mechanisms import BurnlabError
    from burnlab.scenarios import load_market, load_mechanism, load_scenario, run_scenario

    market = load_market(setting.market).market
    mechanism = load_mechanism(setting.mechanism, market)
    bids = market.from_draws(np.random.default_rng(0).random((setting.bidders, market.width)))

    def run() -> str:
        groups = [
            {"count": setting.bidders - _SEARCHERS},
            {"count": _SEARCHERS, "strategy": "best-response"},
        ]
        keys = {"market": setting.market, "mechanisms": [setting.mechanism], "bidders": groups}
        (result,) = run_scenario(load_scenario(keys | {"rounds": _ROUNDS})).results
        return "lie" if result.lies else MISSED

    def audited(**options: object) -> str:
        found = audit(mechanism, **options).counterexample
        if found and found.gain:  # `--bids` speaks of one profile, so give it one with a lie
            bids[:] = found.values
        return found.kind if found else MISSED

    def reproduce() -> str:
        if not setting.claims:
            return NOT_RUN
        return next((claim for claim in setting.claims if not _holds(claim)), MISSED)

    def verdict(command: Callable[[], str]) -> str:
        """Only the checks' own errors count. Any other is a crash, and is raised."""
        try:
            return command()
        except BurnlabError as error:
            if "disagrees with its plain path" in str(error):
                return "paths disagree"
            if "expectation" in str(error):
                return "draws-disagree"
            raise

    calls = (run, lambda: audited(bidders=setting.bidders), lambda: audited(bids=bids), reproduce)
    return dict(zip(COMMANDS, map(verdict, calls), strict=True))


@cache
def _holds(claim: str) -> bool:
    from burnlab.analysis import reproduce_paper

    return reproduce_paper(only=claim).holds


def in_a_copy(mutant: Mutant) -> dict[str, str]:
    """`examine`, in a process that imports a copy of the source with the fault in it."""
    with tempfile.TemporaryDirectory() as scratch:
        package = Path(scratch, "burnlab")
        for folder in (file.parent for file in ROOT.glob("*/__init__.py")):
            shutil.copytree(folder, package / folder.name)
        mutant.plant(package)
        script = (
            "import json, sys, mutants, mutation, burnlab.mechanisms as planted\n"
            f"assert planted.__file__.startswith({scratch!r})\n"
            f"print(json.dumps(mutation.examine(mutants.MUTANTS[{MUTANTS.index(mutant)}].setting)))"
        )
        path = os.pathsep.join([scratch, str(Path(__file__).parent)])
        command, environment = [sys.executable, "-c", script], os.environ | {"PYTHONPATH": path}
        output = subprocess.check_output(command, cwd=scratch, env=environment)
    return dict(json.loads(output.splitlines()[-1]))


def main(words: list[str]) -> bool:
    chosen = [m for m in MUTANTS if not words or any(word in m.name for word in words)]
    print(f"| Fault | In the | {' | '.join(COMMANDS)} |\n|{'---|' * (2 + len(COMMANDS))}")
    missed = 0
    for mutant in chosen:
        verdicts = in_a_copy(mutant).values()
        missed += MISSED in verdicts
        print(f"| {mutant.name} | {mutant.part} | {' | '.join(verdicts)} |", flush=True)
    print(f"\n{len(chosen) - missed} of {len(chosen)} faults are noticed by every command.")
    settings = {repr(mutant.setting): mutant.setting for mutant in chosen}.values()
    accused = [each for each in settings if set(examine(each).values()) - {MISSED, NOT_RUN}]
    print(f"Unchanged, {len(accused)} of {len(settings)} settings are accused.", *accused)
    return not (missed or accused)


if __name__ == "__main__":
    sys.exit(not main(sys.argv[1:]))
