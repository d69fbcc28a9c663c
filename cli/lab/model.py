"""A Mesa model whose step is one round of every mechanism, on the same people.

It drives the rules, summaries and wording of `burnlab run`, so its figures after any number of
rounds are those of a run of that length.
"""

import threading
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from ...agents.round import Profile
from ...analysis.agreement import check_rounds
from ...analysis.report.market.finding import finding
from ...analysis.report.market.page import present
from ...analysis.report.sections import Presentation
from ...analysis.summary import Summary, digest_of, summarise_digest
from ...mechanisms import BurnlabError
from ...scenarios.config.scenario import Scenario
from ...sim import BurnModel
from ...sim.accounts import Accounts, Tables
from ...sim.experiment import Experiment
from ...sim.mesa_model import MesaModel
from ...sim.rules import MechanismRule, RoundError, cause_of

#: A summary reads all the rounds so far, so a longer run is one for `burnlab run`.
MOST_ROUNDS = 5000
#: A standing joins the history if the rounds have grown by the first factor since the last that
#: did. If nobody has asked for one while they grew by the second, one is made for the history.
_LEAST_GROWTH, _MOST_GROWTH = 1.03, 1.5
#: Each tab of a browser has its own threads, but Matplotlib's settings are the whole process's, and
#: users' code need not be thread-safe. Whoever plays or draws holds this.
ENGINE = threading.RLock()


class Standing(NamedTuple):
    """The results after so many rounds, and what `burnlab run` says of them."""

    rounds: int
    results: tuple[Summary, ...]
    presentation: Presentation


class Setup:
    """A scenario with its equilibria, which are computed once however often it is replayed.

    Args:
        scenario: A market scenario with one point.

    Attributes:
        progress: What is being computed, and the share of all such work that is done.
    """

    def __init__(self, scenario: Scenario) -> None:
        self.scenario, self.point = scenario, scenario.markets[0]
        self.experiment: Experiment[Accounts] = self.point.experiment()
        self.prepared: dict[str | None, Tables] = {}
        rules = self.experiment.rules
        self._waiting = [(r.label, each) for r in rules for each in self.experiment.preparations(r)]
        self._taken, self._steps = 0, sum(each.steps for _, each in self._waiting)
        self.progress = "", 0.0

    @property
    def ready(self) -> bool:
        return not self._waiting

    def advance(self) -> None:
        """Take the solver's next step."""
        label, preparation = self._waiting[0]
        self._taken += 1
        if (tables := preparation.advance()) is not None:
            self.prepared[label] = _joined(self.prepared.get(label, {}), tables)
            self._waiting, self._taken = self._waiting[1:], 0
        left = sum(each.steps for _, each in self._waiting) - self._taken
        self.progress = f"Computing the equilibrium of {label}", 1 - left / self._steps


@dataclass
class _Series:
    """One mechanism's models, one for each replication, and the tables of their rounds."""

    rule: MechanismRule
    models: list[BurnModel]
    tables: Tables = field(default_factory=dict)
    #: Rounds that are not yet in the tables, by replication. Tables are slow to make one by one.
    loose: dict[int, list[Accounts]] = field(default_factory=dict)

    def play(self, number: int) -> None:
        for model in self.models:
            played = self.rule.step(model, range(number, number + 1))
            self.loose.setdefault(model.replication, []).append(played)

    def summary(self) -> Summary:
        digests = (digest_of(Accounts.join(each)) for each in self.loose.values())
        self.tables, self.loose = _joined(self.tables, *digests), {}
        check_rounds(self.rule.mechanism, self.rule.label, self.rounds)
        return summarise_digest(self.models[0], self.rule.label, lambda name, _: self.tables[name])

    def rounds(self, columns: list[str]) -> pd.DataFrame:
        return self.tables["rounds"][columns]


class SideBySide(MesaModel):
    """Every mechanism of a scenario, round by round.

    Args:
        setup: What to play. Until its equilibria are computed, a step is one of the solver's.

    Attributes:
        played: The rounds so far.
        history: The standings at some of the rounds so far, ever further apart.
        failure: What went wrong, if anything did. The model then stops.

    Example:
        >>> from burnlab.scenarios import load_scenario
        >>> model = SideBySide(Setup(load_scenario("first-look", {"mechanisms": ["vcg"]})))
        >>> model.step()
        >>> model.standing().results[0].searches
        4
    """

    def __init__(self, setup: Setup) -> None:
        super().__init__(rng=np.random.default_rng(0))  # unused: the rules have their own streams
        self.setup, self.played, self.failure = setup, 0, ""
        self.history: list[Standing] = []
        self.running = True
        self._series: dict[str, _Series] = {}
        self._latest: Standing | None = None
        self._profiles: dict[str, Profile] = {}
        #: Those of a test that is under way or was left off. A model makes one only once a round.
        self._reviews: list[tuple[_Series, pd.DataFrame]] = []

    def step(self) -> None:
        """Play one round of every mechanism."""
        with ENGINE:
            if not self.running:
                return
            try:
                if self.setup.ready:
                    self._play()
                else:
                    self.setup.advance()
            except (Exception, SystemExit) as error:
                self._fail(error)

    def standing(self) -> Standing | None:
        """The results so far. None before the first round, and after a failure."""
        # As in a run, a mean of only those rounds that did not fail would be biased.
        if self.failure or not self.played:
            return None
        if latest := self._latest:
            return latest
        with ENGINE:
            try:
                return None if self.failure else self._summarise()
            except Exception as error:
                self._fail(error)
                return None

    def profiles(self) -> tuple[int, dict[str, Profile]]:
        """The number of rounds played, and the last one's bids in the first replication."""
        with ENGINE:
            return self.played, self._profiles

    def review(self) -> Iterator[float]:
        """Test whether the learners have settled, as a run does after its last round.

        Yields:
            The share of the work that is done. It is abandoned if a round is played meanwhile.
        """
        played = self.played
        work = [(series, model) for series in self._series.values() for model in series.models]
        for done, (series, model) in enumerate(work):
            yield done / len(work)
            with ENGINE:
                if self.played != played or self.failure:
                    return
                try:
                    model.review()
                except (Exception, SystemExit) as error:
                    return self._fail(error)
                self._reviews.append((series, digest_of(model.records.accounts())["reviews"]))
                model.clear_records()
        with ENGINE:  # all at once, since a verdict from some of the replications is not a run's
            for series, reviews in self._reviews:
                series.tables = _joined(series.tables, {"reviews": reviews})
            self._latest, self._reviews = None, []

    def _play(self) -> None:
        self._series = self._series or self._started()
        for label, series in self._series.items():
            try:
                series.play(self.played)
            except RoundError as error:
                raise BurnlabError(
                    f"round {self.played + 1} of {label} failed: {error.cause}."
                ) from error
        self._profiles = {name: s.models[0].round.profile for name, s in self._series.items()}
        self._latest, self._reviews, self.played = None, [], self.played + 1
        if not self.history or self.played >= _MOST_GROWTH * self.history[-1].rounds:
            self._summarise()
        if self.played == MOST_ROUNDS:
            self.running = False

    def _started(self) -> dict[str, _Series]:
        experiment, started = self.setup.experiment, {}
        for rule in experiment.rules:
            assert isinstance(rule, MechanismRule)
            prepared = self.setup.prepared.get(rule.label)
            models = [experiment.start(rule, k, prepared) for k in range(experiment.replications)]
            for model in models:
                model.planned_rounds = None  # the page goes on for as long as one likes
            started[rule.label] = _Series(rule, models)
        return started

    def _summarise(self) -> Standing:
        results = tuple(series.summary() for series in self._series.values())
        said = finding(results, lambda result: self._series[result.mechanism].rounds)
        self._latest = standing = Standing(self.played, results, present(results, said))
        if not self.history or self.played >= _LEAST_GROWTH * self.history[-1].rounds:
            self.history.append(standing)
        return standing

    def _fail(self, error: BaseException) -> None:
        known = isinstance(error, BurnlabError)
        self.failure, self.running = str(error) if known else f"{cause_of(error)}.", False


def _joined(*parts: Tables) -> Tables:
    """Tables of the same name, end to end."""
    pieces: dict[str, list[Any]] = {}
    for name, table in (pair for part in parts for pair in part.items()):
        pieces.setdefault(name, []).append(table)
    # An empty table's columns would change the types of the others'.
    filled = {name: [x for x in each if len(x)] or each[:1] for name, each in pieces.items()}
    return {name: pd.concat(each, ignore_index=True) for name, each in filled.items()}
