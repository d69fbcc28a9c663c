import numpy as np
import pandas as pd
import pytest

from burnlab.agents import IID, Correlated, Group, NoSuperstar, Pareto, Resampled
from burnlab.analysis import summarise
from burnlab.analysis.report.market.plots import _running_sums
from burnlab.analysis.report.numbers import at_least
from burnlab.mechanisms import VCG, Copies, FirstPrice, InputError, UnitDemand
from burnlab.sim import BurnModel


def summary(mechanism, *groups, rounds=3, **options):
    return summarise(BurnModel(mechanism, groups, **options).play(rounds))


def test_vcg_keeps_one_on_exponential_values():
    result = summary(VCG(UnitDemand(1)), Group(3, IID("exponential")), rounds=1000)
    assert result.surplus_low < 1 < result.surplus_high
    assert result.surplus_high - result.surplus_low == pytest.approx(2 * 1.96 / 1000**0.5, rel=0.15)
    assert result.share_low < 6 / 11 < result.share_high
    assert (result.mean_gain, result.max_gain, result.notes) == (None, None, ())


def test_the_mean_gain_is_over_all_searchers():
    # The bidder with value 4 gains 3 by bidding just above 1, and the other gains nothing.
    result = summary(FirstPrice(UnitDemand(1)), Group(2, Resampled([[4], [1]]), "best-response"))
    assert (result.mean_gain, result.max_gain) == pytest.approx((1.5, 3), rel=1e-4)
    assert (result.searches, result.lies) == (6, 3)


def test_measured_c_finds_the_priors():
    result = summary(VCG(UnitDemand(4)), Group(500, NoSuperstar(c=2)))
    assert 1.8 < result.measured_c_low < 2 < result.measured_c_high < 2.2


def test_kept_values_do_not_count_twice():
    one, many = (summary(VCG(UnitDemand(4)), Group(20), rounds=n, redraw=False) for n in (1, 9))
    assert many.measured_c_high == pytest.approx(one.measured_c_high)
    assert "one profile" in many.notes[0]


@pytest.mark.parametrize(
    ("group", "redraw", "floors"),
    [
        (Group(4), True, (1 / 8, 1 / 8)),
        (Group(4), False, (1 / 8, None)),
        (Group(4, Correlated()), True, (1 / 8, None)),
        (Group(4, NoSuperstar(c=4)), True, (1 / 8, None)),  # Theorem 9 needs r = 4
        (Group(8), True, (0, 1 / 8)),
        (Group(4, strategy="shade"), True, (None, None)),
    ],
)
def test_floors_are_given_only_where_they_are_proved(group, redraw, floors):
    result = summary(Copies(UnitDemand(4), r=3), group, redraw=redraw)
    assert (result.floor, result.average_floor) == floors


def test_a_printed_floor_is_rounded_down():
    assert (at_least(1 / 6), at_least(1 / 8), at_least(0.000678)) == ("16.6%", "12.5%", "0.067%")


@pytest.mark.parametrize(("shape", "words"), [(2, "infinite variance"), (3, "too few")])
def test_doubtful_intervals_are_flagged(shape, words):
    assert words in summary(VCG(UnitDemand(1)), Group(2, IID(Pareto(shape)))).notes[0]


def test_a_share_stays_at_most_one():
    assert summary(VCG(UnitDemand(1)), Group(2), rounds=2).share_high == 1


@pytest.mark.parametrize("window", [1, 3, 10])
def test_running_sums_average_the_replications(window):
    rounds = pd.DataFrame({"round": [*range(10)] * 2, "surplus": np.arange(20.0) ** 2})
    plain = rounds.groupby("round")["surplus"].mean().rolling(window, min_periods=1).sum()
    ends = np.array([0, 2, 3, 9])
    assert _running_sums(rounds.__getitem__, "surplus", ends, window).tolist() == list(plain[ends])


def test_no_rounds():
    with pytest.raises(InputError, match="step it first"):
        summary(VCG(UnitDemand(1)), Group(2), rounds=0)
