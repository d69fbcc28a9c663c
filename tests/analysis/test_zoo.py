"""The benchmark's mechanisms are what their catalogue says they are."""

import sys
from itertools import product
from pathlib import Path

import numpy as np
import pytest

sys.path.insert(0, str(Path(__file__).parents[2] / "benchmarks"))
from zoo import CATALOGUE, MANIPULABLE, TRUTHFUL

SAMPLED = [specimen for specimen in CATALOGUE if specimen.sampled]


def each(specimens):
    return pytest.mark.parametrize("specimen", specimens, ids=lambda specimen: specimen.name)


def outcome(specimen, bids, rng=None):
    """One draw if given `rng`, and otherwise the expectation."""
    bids = np.array(bids, dtype=float)
    bids.flags.writeable = False
    options = {"quota": np.full(len(bids), specimen.quota)} if specimen.quota else {}
    if specimen.sampled and rng is not None:
        allocation, payments = specimen.function(bids, rng, **options)
    else:
        allocation, payments = (specimen.mean or specimen.function)(bids, **options)
    if allocation.ndim == 1:
        allocation = 1.0 * (np.arange(specimen.items) < allocation[:, None])
    return allocation, payments


def legal(specimen, rows):
    return -np.sort(-rows) if specimen.market == "multi-unit" else rows


def profile(specimen, rng):
    return legal(specimen, rng.random((specimen.bidders, specimen.items)))


def utilities(specimen, bids, bidder, rows):
    """Entry [t, r] is what she gets from reporting row r when her values are row t."""
    bids, columns = np.array(bids), []
    for row in rows:
        bids[bidder] = row
        allocation, payments = outcome(specimen, bids)
        columns.append(rows @ allocation[bidder] - payments[bidder])
    return np.column_stack(columns)


def best_lie(specimen, bids, bidder, rows, reports=()):
    table = utilities(specimen, bids, bidder, np.array([*rows, *reports]))[: len(rows)]
    return (table.max(axis=1) - table.diagonal()).max()


def test_names_are_distinct():
    assert len({specimen.name for specimen in CATALOGUE}) == len(CATALOGUE)


@each(MANIPULABLE)
def test_witness_gains_what_its_closed_form_says(specimen):
    witness = specimen.witness
    rows = np.array([witness.values[witness.bidder], witness.report])
    honest, lying = utilities(specimen, witness.values, witness.bidder, rows)[0]
    assert lying - honest == pytest.approx(witness.gain, rel=1e-9)
    assert 0 < witness.gain <= (specimen.best_gain or np.inf)


@each([specimen for specimen in MANIPULABLE if specimen.best_gain])
def test_no_random_lie_beats_the_best_gain(specimen):
    rng = np.random.default_rng(0)
    rows = legal(specimen, rng.random((20, specimen.items)))
    for bidder in range(specimen.bidders):
        assert best_lie(specimen, profile(specimen, rng), bidder, rows) <= specimen.best_gain


@each(TRUTHFUL)
def test_truthful_on_a_grid_and_on_random_pairs(specimen):
    rng = np.random.default_rng(1)
    steps = np.linspace(0, 1, 13 if specimen.items == 1 else 3)
    grid = np.array(list(product(steps, repeat=specimen.items)))
    grid = np.unique(legal(specimen, grid), axis=0)
    for bidder in range(specimen.bidders):
        tied = grid[rng.integers(len(grid), size=specimen.bidders)]
        assert best_lie(specimen, tied, bidder, grid) < 1e-12
        rows = legal(specimen, rng.random((10, specimen.items)))
        assert best_lie(specimen, profile(specimen, rng), bidder, rows, 1e3 * rows[:2]) < 1e-11


@each(SAMPLED)
def test_draws_average_to_the_twin(specimen):
    rng, count = np.random.default_rng(2), 700
    bids = profile(specimen, rng)
    draws = np.array([np.column_stack(outcome(specimen, bids, rng)) for _ in range(count)])
    error = np.abs(draws.mean(axis=0) - np.column_stack(outcome(specimen, bids)))
    assert (error <= 4 * draws.std(axis=0) / np.sqrt(count) + 3 / count).all()
    if specimen.market != "divisible":
        assert np.isin(draws[:, :, :-1], (0, 1)).all()


@each(CATALOGUE)
def test_outcomes_are_feasible_and_rational(specimen):
    rng = np.random.default_rng(3)
    most = {"unit-demand": 1, "matroid": specimen.quota}.get(specimen.market, specimen.items)
    for _ in range(3):
        base = profile(specimen, rng)
        lopsided = base * 1e6 ** rng.integers(2, size=(specimen.bidders, 1))
        for bids in (base, 0 * base, base.round(), 1e6 * base, lopsided):
            allocation, payments = outcome(specimen, bids, rng)
            used = allocation.sum(axis=0)
            assert allocation.min() >= 0
            assert (used.mean() if specimen.market == "multi-unit" else used.max()) <= 1 + 1e-12
            assert allocation.sum(axis=1).max() <= most + 1e-12
            assert payments.min() >= 0
            if specimen.rational:
                assert (payments <= (bids * allocation).sum(axis=1) * (1 + 1e-12)).all()


@each([specimen for specimen in CATALOGUE if specimen.scale_free])
def test_scale_free_ones_ignore_the_unit(specimen):
    bids = profile(specimen, np.random.default_rng(4))
    allocation, payments = outcome(specimen, bids)
    for unit in (1e-9, 1e12):
        scaled, paid = outcome(specimen, unit * bids)
        assert scaled == pytest.approx(allocation)
        assert paid / unit == pytest.approx(payments)
