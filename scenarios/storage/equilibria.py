"""A finished run's equilibria, as functions from values to reports."""

from pathlib import Path

from ...agents.equilibria.solution import Solution
from ...agents.equilibria.strategy import problem_of, solution_of
from ...mechanisms.errors import check_whole
from ...sim.equilibria import EQUILIBRIA, STRATEGIES
from ...sim.rules import MechanismRule
from ..config.scenario import Scenario, load_scenario
from .folder import SCENARIO
from .records import Records
from .results import load_results


def load_equilibria(folder: str | Path, point: int = 0) -> dict[str, Solution]:
    """Read the equilibria that a stored run played.

    Nothing is solved again. But the folder's scenario is loaded, which runs any code that it names.

    Args:
        folder: The folder of a finished run.
        point: The number of the sweep point.

    Returns:
        A solution like that of `find_equilibrium` for each mechanism that had one, by its label.

    Example:
        Under first price, each of two bidders with uniform values bids half her value:

        >>> from burnlab.scenarios import load_equilibria, run_scenario
        >>> pair = {"name": "pair", "count": 2, "strategy": "equilibrium"}
        >>> keys = {"market": {"items": 1}, "bidders": [pair], "mechanisms": ["first-price"]}
        >>> run = run_scenario(keys | {"rounds": 2}, "solved")
        >>> load_equilibria("solved")["first-price"].strategies["pair"]([0.8]).round(3).tolist()
        [0.4]
    """
    return equilibria_in(load_scenario(Path(folder, SCENARIO)), load_results(folder).tables, point)


def equilibria_in(scenario: Scenario, records: Records, point: int) -> dict[str, Solution]:
    """The same from a scenario and its run's `records`. A rule whose solver failed is left out."""
    check_whole("point", point, 0, len(scenario.points) - 1)
    experiment, solutions = scenario.points[point].experiment(), {}
    stored = {name: records[name] for name in (EQUILIBRIA, STRATEGIES) if name in records}
    for rule in (rule for rule in experiment.rules if isinstance(rule, MechanismRule)):
        own = {
            name: rows[(rows["point"] == point) & (rows["mechanism"] == rule.label)]
            for name, rows in stored.items()
        }
        problem = problem_of(model := experiment.start(rule, 0, own))
        known = problem and (problem.by_formula or len(own.get(EQUILIBRIA, ())))
        if known and (solution := solution_of(model)):
            solutions[rule.label] = solution
    return solutions
