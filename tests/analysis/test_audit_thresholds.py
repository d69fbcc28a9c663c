"""Thresholds are read from the code that runs, wherever it keeps them, and not from libraries."""

import sys
from types import ModuleType

import numpy as np
import pytest

from burnlab.agents.deviations import Game
from burnlab.agents.deviations.domain import Domain
from burnlab.analysis import audit
from burnlab.analysis.auditing.thresholds import thresholds
from burnlab.mechanisms import Custom, PostedPrice, UnitDemand

ENGINE = """
import dataclasses, decimal, enum, functools, json, statistics
import numpy as np

LIMIT, UNUSED = 7.31, 99.5

def literal(x): return x < 7.31
def constant(x): return x < LIMIT
def default(x, limit=7.31): return x < limit
def in_decimals(x): return decimal.Decimal(x) < decimal.Decimal("7.31")
def rare(x): return x > 1e50 and literal(x)
def libraries(x): return np.isclose(x, np.pi) or statistics.NormalDist().inv_cdf(x) > 7.31
cached = functools.lru_cache(literal)
closure = (lambda limit: lambda x: x < limit)(7.31)
TABLE = np.array([7.31])
def table(x): return x < TABLE[0]
def from_json(x):
    settings = json.loads('{"limit": 7.31}')
    return x < settings["limit"]

class Base:
    limit = 7.31
    def never(self): return 99.5
class Derived(Base):
    def __call__(self, x): return x < self.limit
inherited = Derived()

@dataclasses.dataclass(slots=True)
class Slotted:
    limit: float
    def check(self, x): return x < self.limit
slotted = Slotted(7.31).check

class Fee(enum.Enum):
    LOW = 7.31
def member(x): return x > 1e50 and x < Fee.LOW.value

class Hidden:
    def rule_a(self, x): return x < 7.31
def looked_up(x): return getattr(Hidden(), "rule_" + "a"[:])(x)

def auction(offers):
    winner = offers.index(max(offers))
    fee = 0 if 7.31 <= offers[winner] <= 7.33 else sorted(offers)[-2]
    return {winner: 1}, {winner: fee}

def auction_in_cents(offers):
    winner = offers.index(max(offers))
    return {winner: 1}, {winner: 0 if 7310 < offers[winner] < 7312 else sorted(offers)[-2] / 100}
"""


@pytest.fixture(scope="module")
def engine():
    module = sys.modules["engine"] = ModuleType("engine")
    exec(compile(ENGINE, "engine.py", "exec"), vars(module))
    yield module
    del sys.modules["engine"]


def read(mechanism, **options):
    return thresholds(Game(mechanism, 2, **options), np.random.default_rng(0).random((3, 2, 1)))


@pytest.mark.parametrize(
    "name",
    [
        "literal",
        "constant",
        "default",
        "in_decimals",
        "libraries",
        "cached",
        "closure",
        "table",
        "from_json",
        "inherited",
        "slotted",
        "looked_up",
        "rare",
        "member",
    ],
)
def test_a_threshold_is_found_behind_a_wrapper(engine, name):
    check = getattr(engine, name)

    def wrapper(bids):
        check(bids.max())
        return {}, {}

    assert set(read(Custom(UnitDemand(1), wrapper))) - {1e50} == {7.31}


def test_a_built_in_mechanisms_parameters_are_read():
    assert 7.31 in read(PostedPrice(UnitDemand(1), price=7.31), domain=Domain(max_bid=9))


@pytest.mark.parametrize("options", [{"bidders": 3}, {"bids": [[6], [5]]}], ids=["prior", "bids"])
def test_a_waived_fee_is_found_behind_an_import(engine, options):
    def wrapper(bids):
        return __import__("engine").auction(bids[:, 0].tolist())

    found = audit(wrapper, items=1, budget=1500, **options).counterexample
    assert 7.31 <= found.report[0] <= 7.33


def test_a_threshold_in_cents_is_found_to_the_cent(engine):
    def wrapper(bids):
        return engine.auction_in_cents([round(100 * bid) for bid in bids[:, 0]])

    found = audit(wrapper, items=1, bidders=2, step=0.01, max_bid=100, budget=1500).counterexample
    assert found.report[0] == 73.11
