"""The rows that `reproduce --prove` adds."""

from dataclasses import replace

import numpy as np
import pytest

from burnlab.analysis import reproduce_paper
from burnlab.analysis.reproduce import Subjects, proofs, statements
from burnlab.analysis.reproduce.check import SIZES, Setup
from burnlab.analysis.reproduce.claims import chosen_checks
from burnlab.mechanisms import VCG, InputError


@pytest.mark.parametrize("name", proofs.STATEMENTS)
def test_each_plain_statement_is_proved_and_is_what_the_fast_code_does(name, monkeypatch):
    monkeypatch.setattr(proofs, "_SEARCH", 200)
    (claim,) = reproduce_paper(size="quick", only=name, prove=True).claims
    assert (claim.holds, claim.method) == (True, "proof")
    statement = proofs.STATEMENTS[name]
    setup = Setup(Subjects(), replace(SIZES["quick"], profiles=4), np.random.default_rng(0))
    bidders, items = statement.sizes[-1]
    assert proofs._largest_gap(statement, statement.market(items), bidders, setup)[0] < 1e-12


def test_a_row_fails_if_the_fast_code_is_another_mechanism():
    options = {"size": "quick", "only": "theorem-18/proved", "prove": True}
    assert not reproduce_paper(subjects=Subjects(two_bidder_g=VCG), **options).holds


def test_a_row_fails_if_the_statement_has_a_lie(monkeypatch):
    def slip(bids, rng):
        got, paid = statements.two_bidder_g(bids, rng)
        return got, paid * (bids.max() < 1000)

    name = "theorem-18/proved"
    statement = replace(proofs.STATEMENTS[name], function=slip)
    result = proofs.prove(statement, Setup(Subjects(), SIZES["quick"], np.random.default_rng(0)))
    assert (result.holds, result.instance["kind"]) == (False, "lie")


def test_proofs_are_rows_only_when_asked_for():
    assert "theorem-18/proved" not in [check.name for check in chosen_checks(["theorem-18"])]
    with pytest.raises(InputError, match="needs --prove"):
        reproduce_paper(only="theorem-18/proved")
