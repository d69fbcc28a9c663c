"""Forms and conditions as formulas for z3, and the points that satisfy them."""

import time
from collections.abc import Iterable, Iterator, Sequence
from fractions import Fraction
from functools import cache
from itertools import pairwise
from typing import Any

import z3

from .forms import ONE, Form, Terms, Variables
from .run import NEGATIVE, POSITIVE, ZERO, Conditions, NoProof, OutOfTime, Point

#: A formula, a term or a model of z3's, which has no types.
Z3 = Any
#: The bidders whose reports stand in for their values. With none, all tell the truth.
Liars = tuple[int, ...]

#: Points are sought on grids of so many parts to a unit, where floats add without rounding.
_GRIDS = (1, 2**4, 2**10, 2**20, 2**30)
#: The solver's steps for a point that is only wanted, and not needed.
_EFFORT = 500_000
_LONGEST_WAIT = 2**31 - 1
#: Sums of larger bids could overflow in floats.
_LARGEST = 10**300


class Formulas:
    """Translates for one proof. A row's numbers must not rise if they are `falling`."""

    def __init__(self, variables: Variables, falling: bool, deadline: float) -> None:
        self.variables, self.falling, self._deadline = variables, falling, deadline
        self.context = z3.Context()
        # To build a formula takes longer than to solve most of them.
        self._variable, self._atom = cache(self._new_variable), cache(self._new_atom)
        self._sum, self.region = cache(self._new_sum), cache(self._new_region)
        self.number, self.term = cache(self._new_number), cache(self._new_term)
        self._domain = cache(self._new_domain)

    def unknown(self, name: str) -> Z3:
        return z3.Real(name, self.context)

    def above(self, high: Z3, low: Z3) -> Z3:
        return z3.BoolRef(z3.Z3_mk_gt(self.context.ref(), high.ast, low.ast), self.context)

    def equation(self, variable: int, value: Fraction) -> Z3:
        return self.term(Form.of(1, int(variable))) == self.number(value)

    def all_of(self, parts: Iterable[Z3]) -> Z3:
        return self._joined(z3.Z3_mk_and, list(parts))

    def any_of(self, parts: Iterable[Z3]) -> Z3:
        return self._joined(z3.Z3_mk_or, list(parts))

    def interior(self, conditions: Conditions, liars: Liars = ()) -> Z3:
        """The region without the boundaries that it can do without."""
        return self.region(
            tuple((terms, signs & ~ZERO or ZERO) for terms, signs in conditions), liars
        )

    def solver(self, *facts: Z3, liars: Liars = ()) -> Z3:
        """One that knows the domain of values and reports, and these facts."""
        solver = z3.SimpleSolver(ctx=self.context)
        solver.set(ctrl_c=False)
        solver.add(self.all_of([self._domain(()), self._domain(liars), *facts]))
        return solver

    def model(self, solver: Z3, *assumptions: Z3) -> Z3 | None:
        """A solution, or None if there is none. To be left without an answer ends the proof."""
        answer = self._check(solver, assumptions)
        if answer == z3.unknown:
            raise NoProof(f"the solver gave up ({solver.reason_unknown()})")
        return solver.model() if answer == z3.sat else None

    def models(self, facts: Sequence[Z3], wishes: Sequence[Z3], liars: Liars = ()) -> Iterator[Z3]:
        """Some solutions that are likely to survive rounding. The earlier `wishes` count more."""
        solver = self.solver(*facts, liars=liars)
        solver.set(rlimit=_EFFORT)
        granted: list[Z3] = []
        for wish in wishes:
            granted += [wish] * (self._check(solver, [*granted, wish]) == z3.sat)
        names = [self._variable(v, each) for v in self.variables.bids for each in ((), liars)]
        grids = [] if self.variables.step else _GRIDS
        for grid in ([], *([z3.IsInt(name * parts) for name in names] for parts in grids)):
            for more in (granted, []):
                if self._check(solver, [*more, *grid]) == z3.sat:
                    yield solver.model()

    def point(self, model: Z3, liars: Liars = ()) -> Point:
        names = (self._variable(variable, liars) for variable in self.variables.bids)
        point = tuple(Fraction(model.eval(name, True).as_string()) for name in names)
        if max(point) > _LARGEST:
            raise NoProof(
                "it has a case for bids that floats cannot add, which --max-bid rules out"
            )
        return point

    def _check(self, solver: Z3, assumptions: Sequence[Z3]) -> Z3:
        if (left := self._deadline - time.monotonic()) > 0:
            solver.set(timeout=int(min(1000 * left + 1, _LONGEST_WAIT)))
            answer = solver.check(*assumptions)
            if answer != z3.unknown or time.monotonic() < self._deadline:
                return answer
        raise OutOfTime

    def _new_number(self, value: Fraction | int) -> Z3:
        return z3.RealVal(str(value), self.context)

    def _new_term(self, form: Form, liars: Liars = ()) -> Z3:
        total = _real(self._sum(form.terms, liars))
        return (
            total if form.denominator == 1 else total * self.number(Fraction(1, form.denominator))
        )

    def _new_domain(self, liars: Liars) -> Z3:
        """That of the liars' reports; or with no liars, that of all values."""
        variables, facts = self.variables, []
        for bidder in liars or range(variables.bidders):
            row = [self.term(variables.bid(each), liars) for each in variables.row(bidder)]
            facts += [bid >= self.number(variables.smallest) for bid in row]
            if variables.largest is not None:
                facts += [bid <= self.number(variables.largest) for bid in row]
            if self.falling:
                facts += [a >= b for a, b in pairwise(row)]
        return self.all_of(facts)

    def _new_variable(self, variable: int, liars: Liars) -> Z3:
        variables = self.variables
        if variable == ONE:
            return z3.IntVal(1, self.context)
        if inner := variables.floored(variable):
            return z3.ToInt(self.term(inner, liars))
        name = f"{'report' if (variable - 1) // variables.width in liars else 'value'}{variable}"
        return z3.Int(name, self.context) if variables.step else self.unknown(name)

    def _new_sum(self, terms: Terms, liars: Liars) -> Z3:
        """Whole sums stay integers: as reals, z3 can count its way through a billion of them."""
        whole = self.variables.is_whole(Form(terms))
        names = (self._variable(variable, liars) for variable, _ in terms)
        parts = [x if whole else _real(x) for x in names]
        parts = [x if k == 1 else x * k for x, (_, k) in zip(parts, terms, strict=True)]
        return self._joined(z3.Z3_mk_add, parts, z3.ArithRef) if parts else self.number(0)

    def _new_atom(self, terms: Terms, signs: int, liars: Liars) -> Z3:
        if not signs & ZERO:
            return z3.Not(self._atom(terms, NEGATIVE + ZERO + POSITIVE - signs, liars))
        total = self._sum(terms, liars)
        bounds = {NEGATIVE: total >= 0, POSITIVE: total <= 0}
        return self.all_of(bound for sign, bound in bounds.items() if not signs & sign)

    def _new_region(self, conditions: Conditions, liars: Liars) -> Z3:
        return self.all_of(self._atom(terms, signs, liars) for terms, signs in conditions)

    def _joined(self, join: Any, parts: list[Z3], kind: Any = z3.BoolRef) -> Z3:
        """z3's own `And` and `Or` spend fifty times as long on checking their arguments."""
        if len(parts) == 1:
            return parts[0]
        array = (z3.Ast * len(parts))(*(part.ast for part in parts))
        return kind(join(self.context.ref(), len(parts), array), self.context)


def _real(term: Z3) -> Z3:
    return z3.ToReal(term) if term.is_int() else term
