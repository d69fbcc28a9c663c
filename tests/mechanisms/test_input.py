"""What markets and mechanisms accept, and how they refuse the rest."""

import numpy as np
import pandas as pd
import pytest
from reference import ANYWHERE

from burnlab.mechanisms import MECHANISMS, VCG, BurnlabError, InputError, UnitDemand

U = np.array([[10.0, 6], [8, 7], [5, 1], [4, 4]])


def test_the_registry_names_the_mechanisms():
    assert {"copies", "vcg", "lottery", "first-price"} <= set(MECHANISMS)


def test_bad_input_is_both_a_burnlab_error_and_a_value_error():
    assert issubclass(InputError, BurnlabError)
    assert issubclass(InputError, ValueError)


@pytest.mark.parametrize("name", ANYWHERE)
@pytest.mark.parametrize("bad", [np.nan, np.inf, -np.inf, -1e-300, 1e101])
def test_a_bad_cell_is_named(name, bad):
    mechanism, spoilt = MECHANISMS[name](UnitDemand(2)), U.copy()
    spoilt[2, 1] = bad
    for call in (
        lambda: mechanism.expect(spoilt),
        lambda: mechanism.expect(U, spoilt),
        lambda: mechanism.expect([U, spoilt]),
        lambda: mechanism.draw(spoilt, np.random.default_rng(0)),
        lambda: mechanism.against(spoilt, 0),
        lambda: mechanism.against(U, 0)(spoilt),
        lambda: mechanism.market.optimal_welfare(spoilt),
    ):
        with pytest.raises(InputError, match="bidder 2, item 1"):
            call()


@pytest.mark.parametrize(
    "bids", [[], [1, 2], [[1, 2], [3]], [[1, 2, 3]], [["a", "b"]], None, np.zeros((0, 2))]
)
def test_a_bad_shape_is_refused(bids):
    with pytest.raises(InputError, match="bids"):
        VCG(UnitDemand(2)).expect(bids)


def test_values_must_match_the_bids():
    with pytest.raises(InputError, match="shape"):
        VCG(UnitDemand(2)).expect(U, U[:3])


def test_a_draw_takes_no_stack():
    with pytest.raises(InputError, match="one profile"):
        VCG(UnitDemand(2)).draw([U, U], np.random.default_rng(0))


def test_a_trial_takes_no_stack():
    with pytest.raises(InputError, match="reports"):
        VCG(UnitDemand(2)).against(U, 0)([U, U])


@pytest.mark.parametrize("bidder", [-1, 4, 0.5])
def test_the_bidder_must_exist(bidder):
    with pytest.raises(InputError, match="bidder must be"):
        VCG(UnitDemand(2)).against(U, bidder)


@pytest.mark.parametrize("supply", [-1, 1.5, np.nan, [1, 1, 1], [], "many", 10**10])
def test_a_bad_supply_is_refused(supply):
    with pytest.raises(InputError, match="supply"):
        UnitDemand(2, supply)


@pytest.mark.parametrize("items", [0, -1, 2.5, True, 10**6])
def test_a_bad_number_of_items_is_refused(items):
    with pytest.raises(InputError, match="items"):
        UnitDemand(items)


@pytest.mark.parametrize(
    "bids",
    [
        U.tolist(),
        U.astype(np.uint8),
        U.astype(np.float32),
        np.asfortranarray(U),
        U.repeat(2, axis=1)[:, ::2],
        np.broadcast_to(U, U.shape),
        pd.DataFrame(U),
    ],
    ids=["list", "bytes", "single", "fortran", "strided", "read-only", "frame"],
)
def test_any_kind_of_array_will_do(bids):
    assert VCG(UnitDemand(2)).expect(bids).utilities.tolist() == [5, 3, 0, 0]


@pytest.mark.parametrize("name", ANYWHERE)
def test_the_callers_arrays_stay_as_they_were(name):
    mechanism, bids, values = MECHANISMS[name](UnitDemand(2)), U.copy(), 2 * U
    mechanism.expect(bids, values)
    mechanism.draw(bids, np.random.default_rng(0), values)
    mechanism.against(bids, 1, values)([3, 3])
    assert (bids.tolist(), values.tolist()) == (U.tolist(), (2 * U).tolist())
    assert mechanism.market.supply.tolist() == [1, 1]


def test_a_refusal_names_only_mechanisms_that_take_any_number_of_bidders():
    with pytest.raises(InputError, match="These apply: copies, vcg") as refusal:
        MECHANISMS["uniform-price"](UnitDemand(1))
    assert "two-bidder" not in str(refusal.value)
