import numpy as np
import pytest

from burnlab.mechanisms import AllPay, InputError, MultiUnit, Tullock, UnitDemand

BIDS = np.array([[3.0], [5.0], [3.0], [0.0]])


@pytest.mark.parametrize(
    ("units", "won"), [(1, [0, 1, 0, 0]), (2, [1, 1, 0, 0]), (9, [1, 1, 1, 0])]
)
def test_all_pay_serves_the_highest_and_charges_all(units, won):
    mechanism = AllPay(UnitDemand(1, units))
    for outcome in (mechanism.expect(BIDS), mechanism.draw(BIDS, np.random.default_rng(0))):
        assert outcome.allocation[:, 0].tolist() == won
        assert outcome.payments.tolist() == [3, 5, 3, 0]


def test_tullock_draws_in_proportion_to_effort():
    mechanism, rng = Tullock(UnitDemand(1)), np.random.default_rng(0)
    drawn = np.mean([mechanism.draw(BIDS, rng).allocation for _ in range(2000)], axis=0)
    assert drawn == pytest.approx(BIDS / 11, abs=0.035)
    assert mechanism.expect(BIDS).allocation == pytest.approx(BIDS / 11)
    assert mechanism.expect(BIDS).burned == 11
    assert not mechanism.draw(0 * BIDS, rng).allocation.any()


@pytest.mark.parametrize("mechanism", [AllPay(UnitDemand(1, 2)), Tullock(UnitDemand(1))])
@pytest.mark.parametrize("bidder", range(4))
def test_the_shortcut_agrees_with_whole_profiles(mechanism, bidder):
    reports = np.array([[0.0], [1], [3], [4], [5], [6]])
    stack, truth = np.tile(BIDS, (2, len(reports), 1, 1))
    stack[:, bidder] = reports
    whole = mechanism.expect(stack, truth).utilities[:, bidder]
    assert mechanism.against(BIDS, bidder)(reports).utilities == pytest.approx(whole)


def test_tullock_needs_one_prize():
    with pytest.raises(InputError, match="single unit"):
        Tullock(MultiUnit(2))
