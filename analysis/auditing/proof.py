"""The audit with `prove`: decide the question for all bids, or say why not and search instead."""

import math
import time
from collections.abc import Callable, Iterator
from copy import copy
from dataclasses import replace
from functools import partial
from itertools import combinations, islice

import numpy as np

from ...agents.deviations import Case, Game, MeasuredGain
from ...agents.deviations.game import ROUNDING, SPILL
from ...agents.deviations.variants import CoalitionGame
from ...mechanisms import MultiUnit
from ...mechanisms.arrays import Floats
from ..proving.cover import Cover
from ..proving.forms import Variables, rational
from ..proving.paths import Follower, Path
from ..proving.queries import Example, Queries, Tolerance
from ..proving.run import NoProof, OutOfTime, Point
from ..proving.solver import Formulas
from ..proving.stand_ins import OWN_RANDOMNESS
from ..proving.watching import Generators
from ..report.words import counted
from .account import conditions, proved
from .auditor import Auditor
from .function import AuditedFunction
from .result import Audit, Proof
from .rulebook import INFEASIBLE, IRRATIONAL, NEGATIVE, beyond_holding
from .rules import RuleChecker
from .shrink import shrink_breach

#: Violations are sought once so many paths are known, and each time that they grow by this factor.
_FIRST_PATHS, _GROWTH = 8, 4
#: After this share of the time limit, what is left goes to seeking violations in the known paths.
_FINDING_SHARE = 0.85
#: The enumerated draws are held against so many real ones: on the first paths, and on the others.
_FIRST_DRAWS, _DRAWS = 100, 3
#: After a proof, a search in floats gets this part of the usual budget.
_SEARCH_PART = 20
#: Making a counterexample simple takes about so many outcomes, and keeps this share of its gain.
_SHRINKING, _KEPT = 1000, 0.6
_ONLY_IN_FLOATS = (
    "its paths hold no violation in exact arithmetic, but a search in floats found one"
)


def audit_proof(auditor: Auditor, search: Callable[[Auditor], Audit]) -> Audit:
    """Try for a proof. `search` takes over if there is none, and checks one in floats."""
    sizes = auditor.game.bidders, auditor.game.market.items
    if reason := _objection(auditor):
        return _left_open(search(auditor), Proof(False, reason, *sizes, 0))
    attempt = _Attempt(auditor)
    reason = attempt.decide()
    proof = Proof(False, reason, *sizes, len(attempt.paths))
    if attempt.found or attempt.checker.violations:
        return replace(attempt.violation(reason), proof=proof)
    if reason:
        return _left_open(search(auditor), proof)
    short = replace(auditor, budget=auditor.settings.budget or auditor.budget // _SEARCH_PART)
    if (result := search(short)).violations:
        account = (f"{_ONLY_IN_FLOATS.capitalize()}.", *result.account)
        return replace(result, proof=replace(proof, reason=_ONLY_IN_FLOATS), account=account)
    return _as_proved(result, short.checker, attempt.game, replace(proof, proved=True))


def _left_open(searched: Audit, proof: Proof) -> Audit:
    line = f"No proof was reached, because {proof.reason}. The ordinary search took over."
    return replace(searched, proof=proof, account=(line, *searched.account))


def _as_proved(searched: Audit, checker: RuleChecker, game: Game, proof: Proof) -> Audit:
    """The search's verdict, without its caveats. `game` is that of the proof."""
    account = [*proved(checker, proof.paths, game.yardstick), *conditions(checker)]
    if searched.budget_balance:
        account.append(searched.budget_balance.words(only_sellers=game.sellers == game.bidders))
    return replace(
        searched,
        proof=proof,
        account=tuple(account),
        exact=True,
        enumerated=game.enumerates,
        sampled_because=None,
        detectable_gain=None,
    )


def _objection(auditor: Auditor) -> str | None:
    """Why no proof can be tried."""
    game, rule, market = auditor.game, auditor.game.mechanism, auditor.game.market
    if not isinstance(rule, AuditedFunction):
        return (
            f"{rule.name} is not a plain function of the bids. For the paper's mechanisms, "
            "`burnlab reproduce --prove` proves plain statements"
        )
    if rule.sampled:
        return OWN_RANDOMNESS
    if auditor.sampling and auditor.sampling.failed:
        return auditor.sampling.reason
    if type(game) not in (Game, CoalitionGame):
        return f"only lie and coalition can be proved, and not {game.name}"
    if not market.linear:
        return f"values in this {market.name} market are not linear in the bids"
    return None


class _Attempt:
    """Finds a function's paths, and replays in floats whatever the solver finds in them."""

    def __init__(self, auditor: Auditor) -> None:
        game, rule = auditor.game, auditor.game.mechanism
        assert isinstance(rule, AuditedFunction)
        self.game = game = game.with_enumeration(True) if rule.takes_rng else copy(game)
        if not game.least_step:  # or a large maximum bid would excuse a plain lie among small ones
            game.yardstick = min(game.yardstick, 1.0)
        self.auditor = replace(auditor, game=game, sampling=None)
        self.checker, self.limit = self.auditor.checker, auditor.settings.seconds
        self.paths: list[Path] = []
        self.found: MeasuredGain | None = None
        self._allocations: set[bytes] = set()

        self._start, domain = time.monotonic(), game.domain
        largest = rational(domain.largest) if domain.max_bid else None
        sizes = game.bidders, game.market.width
        variables = Variables(*sizes, domain.exact_step, rational(domain.smallest), largest)
        deadline = self._start + self.limit
        formulas = Formulas(variables, isinstance(game.market, MultiUnit), deadline)
        self._follower = Follower(rule, variables, deadline)
        self._cover = Cover(self._follower, formulas, auditor.size)
        self._queries = Queries(formulas, _tolerance(game), [int(sign) for sign in game.signs])

    def decide(self) -> str | None:
        """None once a lie is confirmed or all bids are covered; or else why neither happened."""
        paths, covered = self._new_paths(), False
        shape = self.game.bidders, self.game.market.width
        try:
            self._follower.warm_up(self.game.valid(np.full(shape, self.auditor.size)))
            generators = Generators()
            while not (covered or self._is_settled):
                wanted = max(_FIRST_PATHS, _GROWTH * len(self.paths))
                generators.mark()
                try:
                    self.paths.extend(islice(paths, wanted - len(self.paths)))
                except NoProof as error:
                    if generators.were_used:
                        return OWN_RANDOMNESS
                    self._salvage(error)
                    raise
                if generators.were_used:
                    return OWN_RANDOMNESS
                covered = len(self.paths) < wanted
                self._seek_violations(covered)
            self._compare_real_draws()
        except NoProof as error:
            if self._is_settled:
                return None
            paths_found = counted(len(self.paths), "path")
            late = f"the time limit of {self.limit:g} s ran out after {paths_found}"
            return late if isinstance(error, OutOfTime) else str(error)
        finally:
            self.game.evaluations += self._follower.calls
        return None

    def violation(self, reason: str | None) -> Audit:
        """The verdict, with simple counterexamples."""
        auditor, checker, found = self.auditor, self.checker, self.found
        budget = _SHRINKING * max((len(path.draws) for path in self.paths), default=1)
        for kind, breach in checker.breaches.items():
            checker.breaches[kind] = shrink_breach(checker, breach, budget)
        if found:
            case = auditor.simpler(found, self.game.evaluations + budget, _KEPT, values_too=True)
            found = auditor.verifier.best([case]) or found
        paths = counted(len(self.paths), "path")
        account = [f"A solver found this within {paths} of the code, and floats confirmed it."]
        if not self._is_settled:
            unknown = f"Whether a lie pays is not known, because {reason}."
            account.append(unknown if reason else "No lie pays, for any bids of these sizes.")
        return auditor.conclude(found, account)

    @property
    def _is_settled(self) -> bool:
        return bool(self.found) or INFEASIBLE in self.checker.breaches

    def _new_paths(self) -> Iterator[Path]:
        for path in self._cover:
            if not self._is_possible(path):
                return
            self._show_progress()
            yield path
            if time.monotonic() - self._start > _FINDING_SHARE * self.limit:
                raise OutOfTime

    def _is_possible(self, path: Path) -> bool:
        rulebook, market = self.auditor.rulebook, self.game.market
        for allocation in (draw.allocation for draw in path.draws):
            if (key := allocation.tobytes()) in self._allocations:
                continue
            self._allocations.add(key)
            if INFEASIBLE in rulebook.allow:
                if fault := beyond_holding(market, allocation):
                    raise NoProof(f"{fault}, and her bid does not say what that is worth")
            elif rulebook.impossibility(market, allocation):
                if not self._breaks(INFEASIBLE, Example(path.point, path.point)):
                    raise NoProof("it has an impossible allocation that could not be replayed")
                return False
        return True

    def _compare_real_draws(self) -> None:
        """Code can tell the enumerating generator from NumPy's. That raises `EnumerationError`."""
        if self.game.enumerates and not self._is_settled:
            for number, path in enumerate(self.paths):
                self.game.check_seeds = range(_FIRST_DRAWS if number < _FIRST_PATHS else _DRAWS)
                self.game.distributions(self.game.mechanism, self._bids(path.point)[None])
            self.game.check_seeds = ()

    def _salvage(self, error: NoProof) -> None:
        """The paths so far may hold a violation. And if the real function fails too, say that."""
        if self._cover.point and not isinstance(error, OutOfTime):
            self.game.ask(self.game.mechanism, self._follower.bids(self._cover.point)[None], [0])
        self._seek_violations(False)

    def _seek_violations(self, covered: bool) -> None:
        """Until all bids are `covered`, a finding that floats do not confirm is left for later."""
        for kind, question in self._questions():
            if self.paths and not self._is_settled and kind not in self.checker.breaches:
                try:
                    question()
                except NoProof as error:
                    if covered or isinstance(error, OutOfTime):
                        raise
                self._show_progress()

    def _questions(self) -> Iterator[tuple[str, Callable[[], bool]]]:
        game, queries, paths = self.game, self._queries, self.paths
        for kind, ask, bidders in (
            (IRRATIONAL, queries.overcharge, game.bidders),
            (NEGATIVE, queries.rebate, game.bidders - game.sellers),
        ):
            for bidder in () if kind in self.auditor.rulebook.allow else range(bidders):
                yield kind, partial(ask, paths, bidder, partial(self._breaks, kind))
        for who in combinations(range(game.bidders), game.movers):
            yield game.name, partial(queries.lie, paths, who, partial(self._gains, who))

    def _breaks(self, kind: str, example: Example) -> bool:
        breaches = self.checker.breaches_at(self._bids(example.bids), None)
        if kind in breaches:
            self.checker.breaches[kind] = breaches[kind]
        return kind in breaches

    def _gains(self, who: tuple[int, ...], example: Example) -> bool:
        values, bids = map(self._bids, example)
        self.found = self.auditor.verifier.best([Case(values, who, self.game.truth(bids, who))])
        return self.found is not None

    def _bids(self, point: Point) -> Floats:
        return self.game.valid(self._follower.bids(point))

    def _show_progress(self) -> None:
        if self.auditor.progress:
            self.auditor.progress(int(time.monotonic() - self._start), math.ceil(self.limit))


def _tolerance(game: Game) -> Tolerance:
    """`Game.floor`, with a row's size taken as that of its largest number, which is never more."""
    weights = game.market.scale(np.eye(game.market.width)).tolist()
    usual = rational(game.yardstick)
    plain = Tolerance(rational(game.tolerance), usual, rational(SPILL), (*map(rational, weights),))
    if not (least := game.least_step):
        return plain
    reach = game.step_reach(0.0)
    limit = None if reach == np.inf else rational(float(reach))
    return replace(plain, of_step=rational(least), rounding=rational(ROUNDING), reach=limit)
