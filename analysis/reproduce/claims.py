"""What the paper claims, part by part, and the figure that puts each claim to the test."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import partial

from ...mechanisms.errors import InputError, unknown
from . import bayesian, closure, floors, incentives, lower_bounds, proofs, roundings
from .check import Measurement, Setup
from .instances import Q
from .results import Claim, Statement

Measure = Callable[[Setup], Measurement]

#: Each is shown with the claim, or the group of claims, that it names.
_MISPRINTS = {
    "claim-1/truthful": "The proof of Claim 1 gives a bidder's expected payment as p'. "
    "It is (q / 2^l) p'.",
    "rounding/unit-demand": "The unit-demand rounding prints a holder's chance as 2l. It is 2^-l.",
    "lemma-10": "The proof of Lemma 10 announces cases by n and m. They go by nc and m.",
    "claim-14": "The telescoping sum in the proof of Claim 14 subtracts B(i - 1) from the supply. "
    "It should add it.",
    "theorem-18/ratio": "The last line of the proof of Theorem 18 has (v2 - v1/5) twice. "
    "One should be (v1 - v2/5). The mechanism's box is right.",
}
_ROUNDINGS = {
    "unit-demand": "Drawing one copy of each item",
    "multi-unit": "Packing the holders into buckets and drawing one",
    "matroid": "Drawing one copy of each item, independently,",
}


@dataclass(frozen=True)
class Check(Statement):
    """A statement, and the way to `measure` its figure."""

    measure: Measure

    def is_in(self, group: str) -> bool:
        return f"{self.name}/".startswith(f"{group}/")

    def run(self, setup: Setup) -> Claim:
        stated = {name: value for name, value in vars(self).items() if name != "measure"}
        misprint = next((text for group, text in _MISPRINTS.items() if self.is_in(group)), None)
        return Claim(**stated, misprint=misprint, **vars(self.measure(setup)))


def _incentives(source: str, who: str, kind: str, *, each_draw: bool = False) -> Iterator[Check]:
    def check(name: str, text: str, figure: str, measure: Measure) -> Check:
        name = f"{source}/{name}/{kind}" if kind in Q else f"{source}/{name}"
        return Check(name, f"Under {who}, {text}", figure, "<=", "search", measure)

    text = f"no false report beats the truth in {'any draw' if each_draw else 'expectation'}."
    figure = "the best gain from lying, as a share of the largest value"
    yield check("truthful", text, figure, partial(incentives.truthful, kind, each_draw=each_draw))

    text = "no draw charges an honest bidder more than she gets."
    figure = "the largest loss, as a share of the largest value"
    yield check("rational", text, figure, partial(incentives.rational, kind))

    text = "real draws average to the stated expectation."
    figure = "a confirmed gap between a mean of draws and its expectation, over the larger"
    yield check("draws", text, figure, partial(incentives.draws_agree, kind))


def _closure(name: str, text: str, measure: Measure) -> Check:
    figure = "the largest violation of the class's conditions, as a share of the largest value"
    return Check(name, text, figure, "<=", "exact", measure)


def _floor(name: str, text: str, figure: str, measure: Measure) -> Check:
    return Check(name, text, f"{figure}, as a share of optimal welfare W", ">=", "search", measure)


def _copies_incentives() -> Iterator[Check]:
    for kind in Q:
        yield from _incentives("claim-1", f"Mechanism 1 in the {kind} market", kind)
    figure = "the share of value kept times 2^l, pooled over holders"
    for kind, scheme in _ROUNDINGS.items():
        text = (
            f"{scheme} is feasible, and leaves every holder q / 2^l of her value on average, "
            f"with q = {Q[kind]:g}."
        )
        measure = partial(roundings.validity, kind)
        yield Check(f"rounding/{kind}", text, figure, "=", "estimate", measure)


def _copies_surplus() -> Iterator[Check]:
    for kind in closure.CLASSES:
        spoken = {"substitutes": "gross-substitutes", "xos": "XOS"}.get(kind, kind)
        text = f"Copying the items keeps {spoken} valuations in their class."
        yield _closure(f"claim-4/{kind}", text, partial(closure.claim_4, kind))
    text = (
        "The optimal welfare of gross-substitutes bidders, as a function of the set of items, "
        "is gross substitutes too."
    )
    yield _closure("claim-5", text, closure.claim_5)
    for kind in Q:
        text = (
            f"In the {kind} market, Mechanism 1's surplus is at least q / (r + 1) times "
            "(W less 2^-r of the optimal welfare with 2^r copies)."
        )
        yield _floor(f"lemma-3/{kind}", text, "surplus", partial(floors.lemma_3, kind))
    for kind in Q:
        text = (
            f"In the {kind} market, going from k copies to 2k adds welfare of at least half of "
            "VCG's payments with 2k."
        )
        yield _floor(f"claim-6/{kind}", text, "the added welfare", partial(floors.payments, kind))
    for name, kind in zip(("theorem-7", "theorem-8", "matroid-bound"), Q, strict=True):
        text = (
            f"In the {kind} market, Mechanism 1 with r = ceil(2 log2 n) keeps "
            f"q (1 - n / 2^r) / (r + 1) of W, with q = {Q[kind]:g}: an O(log n) approximation."
        )
        yield _floor(name, text, "surplus", partial(floors.approximation, kind))


def _no_superstar() -> Iterator[Check]:
    text = (
        "For independent no-superstar bidders, Mechanism 1 with "
        "r = ceil(log2(2e / (e - 1) max(1, nc/m))) keeps 1 / (2 (r + 1)) of W on average."
    )
    figure = "mean surplus over mean optimal welfare"
    yield Check("theorem-9", text, figure, ">=", "estimate", bayesian.theorem_9)

    text = (
        "For independent no-superstar bidders, mean optimal welfare is at least "
        "(1 - 1/e) / max(1, nc/m) of the mean total value of their favourites."
    )
    figure = "mean optimal welfare over the mean total of favourites"
    yield Check("lemma-10", text, figure, ">=", "estimate", bayesian.lemma_10)


def _divisible() -> Iterator[Check]:
    yield from _incentives("theorem-11", "Mechanism 2", "divisible", each_draw=True)
    text = "A monotone concave valuation stays concave when capped at q."
    yield _closure("claim-12", text, closure.claim_12)
    text = "Concave bidders' optimal welfare is concave in the supply."
    yield _closure("claim-13", text, closure.claim_13)
    text = (
        "For concave bidders, the welfare at capacity q less half of that at 2q is at least "
        "half of VCG's payments at q."
    )
    yield _floor("claim-14", text, "that difference", partial(floors.payments, "divisible"))
    text = "For concave bidders, Mechanism 2 with r = ceil(log2 n) keeps 1 / (2 (r + 1)) of W."
    yield _floor("theorem-15", text, "surplus", partial(floors.approximation, "divisible"))


def _two_bidders() -> Iterator[Check]:
    yield from _incentives("mechanism-3", "Mechanism 3", "any", each_draw=True)
    text = "For any two monotone valuations, W is exactly 3/2 of Mechanism 3's surplus."
    figure = "W over surplus, where it is farthest from 3/2"
    yield Check("theorem-16", text, figure, "=", "search", floors.theorem_16)

    yield from _incentives("theorem-18", "Mechanism 4", "one item")
    text = "G, the better of Vickrey and a lottery, is just 5/4 of Mechanism 4's surplus."
    figure = "G over surplus, where it is farthest from 5/4"
    yield Check("theorem-18/ratio", text, figure, "=", "search", floors.theorem_18)


def _lower_bounds() -> Iterator[Check]:
    for name, bidders, ratio, benchmark, measure in (
        ("theorem-17", "two", "3/2", "W", lower_bounds.theorem_17),
        ("theorem-19", "two", "5/4", "G", lower_bounds.theorem_19),
        ("log-lower-bound", "4, 16 or 64", "H_n", "W", lower_bounds.many_bidders),
    ):
        text = (
            f"With one item and {bidders} bidders of exponential values, the mean of {benchmark} "
            f"is at least {ratio} times the surplus of any truthful mechanism."
        )
        figure = f"the mean of {benchmark} over the best possible surplus"
        yield Check(name, text, figure, ">=", "estimate", measure)


def _proofs() -> Iterator[Check]:
    for name, statement in proofs.STATEMENTS.items():
        text = (
            f"Under a plain statement of {statement.words}, no false report beats the truth in "
            "expectation, and no draw charges an honest bidder more than she gets."
        )
        figure = "the largest gain or loss beyond the tolerance, over all bids"
        yield Check(name, text, figure, "<=", "proof", partial(proofs.prove, statement))


PARTS = {
    "Mechanism 1: incentives and rounding": list(_copies_incentives()),
    "Mechanism 1: surplus on every profile": list(_copies_surplus()),
    "Mechanism 1: no-superstar priors": list(_no_superstar()),
    "Mechanism 2: divisible goods": list(_divisible()),
    "Mechanisms 3 and 4: two bidders": list(_two_bidders()),
    "Lower bounds": list(_lower_bounds()),
    "Proofs for all bids, at small sizes": list(_proofs()),
}
_CHECKS = [check for checks in PARTS.values() for check in checks]
#: The names of the claims that are checked by default, in the order of the report.
CLAIMS = tuple(check.name for check in _CHECKS if check.method != "proof")


def chosen_checks(only: Sequence[str], prove: bool = False) -> list[Check]:
    """Those of the claims and groups of claims that are named, or all if none is.

    Proofs are among them only with `prove`.
    """
    allowed = [check for check in _CHECKS if prove or check.method != "proof"]
    for group in only:
        if not any(check.is_in(group) for check in _CHECKS):
            raise unknown("claim", group, dict.fromkeys(name.split("/")[0] for name in CLAIMS))
        if not any(check.is_in(group) for check in allowed):
            raise InputError(f"{group} is a proof, so it needs --prove.")
    return [check for check in allowed if not only or any(map(check.is_in, only))]
