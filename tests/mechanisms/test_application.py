"""An application's chances, against plain convolution and against its own draws."""

from functools import reduce

import numpy as np
import pytest

from burnlab.mechanisms import UnitDemand
from burnlab.mechanisms.baselines.application import Application


@pytest.mark.parametrize(("people", "units"), [(1, 1), (4, 1), (7, 3), (400, 190), (400, 399)])
def test_each_chance_is_that_of_passing_and_then_being_drawn(people, units):
    chance = np.append([0.5, 1, 0], np.random.default_rng(0).random(people))[:people]
    rule = Application(UnitDemand(1, units), chance, np.zeros(people), np.zeros(people))
    found = rule.expect(np.ones((people, 1))).allocation[:, 0]
    for her in range(min(people, 5)):
        others = reduce(np.convolve, ([1 - p, p] for p in np.delete(chance, her)), [1.0])
        drawn = np.minimum(1, units / np.arange(1, people + 1)) @ others
        assert found[her] == pytest.approx(chance[her] * drawn, abs=1e-12)


def test_applicants_pay_whether_or_not_they_pass_and_terms_follow_their_rows():
    rule = Application(UnitDemand(1), np.array([0.2, 0.9]), np.array([2.0, 5]), np.array([1.0, 0]))
    rule = rule.for_rows(np.array([0, 1, 1])).select(np.array([2, 0, 1]))
    bids, rng = [[5], [2], [4]], np.random.default_rng(0)
    draws = [rule.draw(bids, rng) for _ in range(1000)]
    assert all(d.payments.tolist() == [5, 3, 0] and d.allocation.sum() <= 1 for d in draws)
    due = [0.9 * (1 - 0.2 / 2), 0.2 * (1 - 0.9 / 2), 0]
    assert rule.expect(bids).allocation[:, 0] == pytest.approx(due)
    hers = rule.against(bids, 2)([[4.9], [5]])
    assert hers.allocation[:, 0] == pytest.approx([0, 0.9 * (1 - 1.1 / 2 + 0.18 / 3)])
    assert hers.payments.tolist() == [0, 5]
    assert np.mean([d.allocation[:, 0] for d in draws], axis=0) == pytest.approx(due, abs=0.04)
