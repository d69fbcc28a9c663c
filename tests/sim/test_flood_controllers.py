"""Each controller against cases worked by hand from its source's rules."""

import numpy as np
import pytest

from burnlab.sim.flood.controllers import Arti, MCaptcha, Period, Tor
from burnlab.sim.flood.defences import Defences
from burnlab.sim.flood.events import Discipline, client_effort
from burnlab.sim.flood.settings import Service


def period(**seen):
    return Period(300, 300, 0, **seen)


def test_tors_retry_ladder():
    ladder = [0, 8, 16, 32, 64, 128, 256, 512, 1024, 1536, 2304, 3456, 5184, 7776, 10000, 10000]
    assert [client_effort(0.0, failures) for failures in range(16)] == ladder
    assert client_effort(50_000.0, 0) == 10_000


def test_the_highest_effort_decays_in_22_quiet_periods():
    tor = Tor(250, 10_000, 10_000)
    path = [tor(period()) for _ in range(22)]
    assert path[:3] == [6666, 4444, 2962]
    assert path[-2:] == [1, 0]


@pytest.mark.parametrize(
    ("seen", "suggested", "published"),
    [
        # An effort above 100 was trimmed: 9050 // 10.
        ({"trimmed": 101, "effort": 9050, "served": 10}, 905, 905),
        # It rises by at least 1, which is too little to publish.
        ({"trimmed": 101, "effort": 50, "served": 10}, 101, 100),
        # At 250 a second a queue counts from 62, and its top meets the suggestion.
        ({"longest_queue": 62, "top": 100, "effort": 9050, "served": 10}, 905, 905),
        ({"longest_queue": 61, "top": 100, "effort": 9050, "served": 10}, 66, 66),
        ({"longest_queue": 62, "top": 99, "trimmed": 100}, 100, 100),
        # What merely expired raises nothing.
        ({"longest_queue": 62, "dropped": 5000, "effort": 9050, "served": 10}, 100, 100),
        # A queue that has only just formed prevents a cut.
        ({"queue": 62, "top": 500}, 100, 100),
        # 15% is not more than 15%.
        ({"trimmed": 101, "effort": 1150, "served": 10}, 115, 100),
        ({"trimmed": 101, "effort": 1160, "served": 10}, 116, 116),
    ],
)
def test_tors_update(seen, suggested, published):
    tor = Tor(250, 100, 100)
    assert (tor(period(**seen)), tor.suggested) == (published, suggested)


def test_tor_adds_up_small_steps_and_a_slow_service_needs_a_queue_of_8():
    tor = Tor(10, 10, 10)
    assert [tor(period(longest_queue=8, top=99, served=1)) for _ in range(2)] == [10, 12]
    assert tor(period(longest_queue=7, top=99, served=1)) == 8


@pytest.mark.parametrize(
    ("seen", "suggested", "published"),
    [
        # Never idle, so capacity is the 1,000 served, and that many met the suggestion.
        ({"qualified": 1000, "qualified_effort": 350_000, "effort": 9e9}, 350, 350),
        ({"qualified": 1000, "qualified_effort": 100_000}, 101, 100),
        ({"qualified": 900}, 90, 100),
        # Here 15% is enough.
        ({"qualified": 850}, 85, 85),
        # Busy for half of the time, so capacity is 2,000.
        ({"qualified": 1000, "idle": 150}, 50, 50),
        # The 250 who wait will take 75 s, so it is busy for 3/4: 100 * 1010 / 1333.3.
        ({"qualified": 1010, "idle": 150, "queue": 250}, 75, 75),
        ({"qualified": 1000, "idle": 300}, 0, 0),
        ({"qualified": 5000, "served": 0}, 100, 100),
    ],
)
def test_artis_update(seen, suggested, published):
    posting = Arti(100, 100)(period(**{"served": 1000} | seen))
    assert posting == (published, published, suggested)


def test_mcaptcha_counts_the_challenges_of_its_window():
    controller = MCaptcha([10, 20, 30], [5, 300, 500], window=2)
    # The counts are 10, 11, 21, 40, 20 and 0.
    posted = [controller(period(challenges=n))[:2] for n in (10, 1, 20, 20, 0, 0)]
    assert posted == [(5, 5), (5, 300), (300, 500), (500, 500), (5, 300), (5, 5)]


@pytest.mark.parametrize("count", [0, 10, 11, 20, 21, 30, 31])
@pytest.mark.parametrize("level", [0, 1, 2])
def test_mcaptchas_pair_is_where_its_steps_for_each_challenge_end(count, level):
    visitors, difficulties, path = [10, 20, 30], [5, 300, 500], []
    for _ in range(4):
        level = min(level + 1, 2) if count > visitors[level] else max(level - 1, 0)
        path.append(difficulties[level])
    posted = MCaptcha(visitors, difficulties, 30)(period(challenges=count))
    assert sorted(path[-2:]) == list(posted[:2])


def test_the_defaults_are_the_sources():
    defences = Defences(Service(capacity=250, demand=100))
    assert defences.named("tor").discipline == Discipline(np.inf, 15, 17_500, 8750, 2500)
    assert defences.named("arti").discipline == Discipline(10_000, 300, 8192, 8192)
    assert defences.named("anubis").controller()(period()) == 65_536
    mcaptcha = defences.named("mcaptcha").controller()
    assert mcaptcha.visitors == [3000, 7500, 11_250]
    assert [pair.alternate for pair in mcaptcha.pairs[:3]] == [50_000, 3_000_000, 5_000_000]
