"""Asks the solver for a profitable lie or a wrong payment within the known paths."""

from collections import defaultdict
from collections.abc import Callable, Hashable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from fractions import Fraction
from itertools import chain
from typing import NamedTuple, TypeVar

from .forms import Form
from .paths import Path, Share
from .run import NoProof, Point
from .solver import Z3, Formulas, Liars

Key = TypeVar("Key", bound=Hashable)

#: So many findings of one question may fail in floats before the solver is asked no more.
_MOST_FAILURES = 8
#: A counterexample is asked to exceed the tolerance by the largest of these factors that it can.
_MARGINS = (10**5, 10**3, 30, 3)
#: And to have no bid above so many times the usual values.
_USUAL_REACH = 10
#: The function's constants are floats, so even a proof excuses this share of anyone's values.
_NOISE = Fraction(1, 10**13)


@dataclass(frozen=True)
class Tolerance:
    """A gain counts if it exceeds `share` of `usual`, of her values, and of `spill` of any bid.

    It also counts if it exceeds `of_step` and `rounding` of any bid, while none is above `reach`.
    The `weights` say what a bid of 1 on each item can be worth.
    """

    share: Fraction
    usual: Fraction
    spill: Fraction
    weights: tuple[Fraction, ...]
    of_step: Fraction | None = None
    rounding: Fraction = Fraction(0)
    reach: Fraction | None = None


class Example(NamedTuple):
    """The values, and the bids with the liars' reports in their rows."""

    values: Point
    bids: Point


#: Says whether the real function, in floats, shows the violation.
Confirm = Callable[[Example], bool]


@dataclass(frozen=True)
class Queries:
    """Each question is True if a violation was confirmed, and False if the paths hold none.

    It raises `NoProof` if they hold one, but none could be confirmed. `signs` is 1 for each buyer
    and -1 for each seller.
    """

    formulas: Formulas
    tolerance: Tolerance
    signs: Sequence[int]

    def lie(self, paths: Sequence[Path], liars: Liars, confirm: Confirm) -> bool:
        """Whether these bidders gain in expectation, by moving to another path or within one."""
        f = self.formulas
        groups = _grouped((tuple(map(path.expected, liars)), path) for path in paths)

        def reached(name: str, reporting: Liars) -> Z3:
            utility = f.unknown(name)
            return f.any_of(
                f.all_of(
                    [
                        f.any_of(f.region(path.conditions, reporting) for path in group),
                        _side(utility, self._utility(liars, shares, reporting), bool(reporting)),
                    ]
                )
                for shares, group in groups.items()
            )

        gain = f.unknown("lying") - f.unknown("honest")
        facts = [reached("honest", ()), reached("lying", liars)]
        return self._find(paths, facts, gain, liars, liars, confirm)

    def overcharge(self, paths: Sequence[Path], bidder: int, confirm: Confirm) -> bool:
        """Whether some draw leaves her worse off than staying away, by her own bid."""
        return self._wrong_share(
            paths, bidder, lambda share: -self._utility((bidder,), (share,), ()), confirm
        )

    def rebate(self, paths: Sequence[Path], bidder: int, confirm: Confirm) -> bool:
        """Whether some draw pays her."""
        return self._wrong_share(
            paths, bidder, lambda share: -self.formulas.term(share.payment), confirm
        )

    def _wrong_share(
        self, paths: Sequence[Path], bidder: int, excess: Callable[[Share], Z3], confirm: Confirm
    ) -> bool:
        f, amount = self.formulas, self.formulas.unknown("excess")
        groups = _grouped((share, path) for path in paths for share in set(path.shares(bidder)))
        reached = f.any_of(
            f.all_of([f.any_of(f.region(p.conditions, ()) for p in group), amount <= excess(share)])
            for share, group in groups.items()
        )
        return self._find(paths, [reached], amount, (bidder,), (), confirm)

    def _utility(self, bidders: Liars, shares: Sequence[Share], reporting: Liars) -> Z3:
        """By their true values. Only the payments see the reports."""
        variables, worth, paid = self.formulas.variables, Form(), Form()
        for bidder, share in zip(bidders, shares, strict=True):
            for variable, amount in zip(variables.row(bidder), share.amounts, strict=True):
                worth = worth.plus(variables.bid(variable).times(amount), self.signs[bidder])
            paid = paid.plus(share.payment)
        return self.formulas.term(worth) - self.formulas.term(paid, reporting)

    def _find(
        self,
        paths: Sequence[Path],
        facts: list[Z3],
        amount: Z3,
        whose: Liars,
        liars: Liars,
        confirm: Confirm,
    ) -> bool:
        """Whether `amount` can count under the `facts`."""
        f = self.formulas
        # A search excuses a gain that is small beside some other bid. A proof need not.
        solver = f.solver(*facts, self._counts(amount, whose, liars, strictly=True), liars=liars)
        if f.model(solver) is None:
            return False
        solver.add(counts := self._counts(amount, whose, liars))
        failures = 0
        while failures < _MOST_FAILURES and (model := f.model(solver)) is not None:
            within = [
                (_path_of(f, model, paths, each), each) for each in dict.fromkeys(((), liars))
            ]
            regions = [f.region(path.conditions, each) for path, each in within]
            wishes = [f.interior(path.conditions, each) for path, each in within]
            wishes += self._wishes(amount, whose, liars)
            models = chain(f.models([*facts, counts, *regions], wishes, liars), [model])
            examples = (Example(f.point(each), f.point(each, liars)) for each in models)
            if any(map(confirm, _distinct(examples))):
                return True
            solver.add(~f.all_of(regions))
            failures += 1
        if failures:
            raise NoProof("it has a violation in exact arithmetic, which floats did not show")
        raise NoProof("it has a violation that is within --tolerance only beside a very large bid")

    def _counts(self, amount: Z3, whose: Liars, liars: Liars, *, strictly: bool = False) -> Z3:
        f, tolerance = self.formulas, self.tolerance
        spill = tolerance.share * tolerance.spill
        reporting, spill = ((), min(spill, _NOISE)) if strictly else (liars, spill)
        floors = [
            f.number(tolerance.share * tolerance.usual),
            *self._sizes(whose, (), tolerance.share),
            *self._all_sizes(reporting, spill),
        ]
        counts = f.all_of(f.above(amount, floor) for floor in floors)
        if tolerance.of_step is None:
            return counts
        floors = [f.number(tolerance.of_step), *self._all_sizes(liars, tolerance.rounding)]
        stepwise = [f.above(amount, floor) for floor in floors]
        if tolerance.reach is not None:
            stepwise += [size <= f.number(tolerance.reach) for size in self._all_sizes(liars)]
        return f.any_of([counts, f.all_of(stepwise)])

    def _wishes(self, amount: Z3, whose: Liars, liars: Liars) -> Iterator[Z3]:
        """A counterexample should be clear, and of the usual size."""
        f = self.formulas
        clearly = [self._counts(amount / f.number(margin), whose, liars) for margin in _MARGINS]
        most = f.number(_USUAL_REACH * self.tolerance.usual)
        yield from (clearly[-1], f.all_of(size <= most for size in self._all_sizes(liars)))
        yield from clearly[:-1]

    def _sizes(self, bidders: Iterable[int], liars: Liars, share: Fraction | int) -> list[Z3]:
        """A share of what each of these bidders' bids can be worth."""
        variables = self.formulas.variables
        rows = (zip(variables.row(i), self.tolerance.weights, strict=True) for i in bidders)
        forms = (variables.bid(each).times(share * weight) for row in rows for each, weight in row)
        return [self.formulas.term(form, liars) for form in forms]

    def _all_sizes(self, liars: Liars, share: Fraction | int = 1) -> list[Z3]:
        return self._sizes(range(len(self.signs)), (), share) + self._sizes(liars, liars, share)


def _side(bound: Z3, utility: Z3, at_most: bool) -> Z3:
    """A gain only needs a bound from each side, and the solver is quicker without equations."""
    return bound <= utility if at_most else bound >= utility


def _grouped(pairs: Iterable[tuple[Key, Path]]) -> dict[Key, list[Path]]:
    groups = defaultdict(list)
    for key, path in pairs:
        groups[key].append(path)
    return groups


def _path_of(formulas: Formulas, model: Z3, paths: Sequence[Path], liars: Liars) -> Path:
    return next(p for p in paths if model.eval(formulas.region(p.conditions, liars), True))


def _distinct(examples: Iterable[Example]) -> Iterator[Example]:
    seen = set()
    for example in examples:
        if example not in seen:
            seen.add(example)
            yield example
