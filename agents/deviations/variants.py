"""Deviations beyond one honest, risk-neutral identity who knows her rivals' bids."""

from copy import copy
from functools import cached_property
from typing import Any

import numpy as np

from ...mechanisms import InputError, Market, Mechanism, MultiUnit, UnitDemand, WeightedMatroid
from ...mechanisms.arrays import Bools, Floats, Holdings
from ...mechanisms.baselines.turns import distinct
from ...mechanisms.errors import check_number, check_whole
from ...mechanisms.markets import UniformMatroid
from .game import Case, Game, Sampler, Seeds, Who
from .results import Received

#: A payoff within this share of her values from 0 is a rounding error.
_TINY = 1e-9
#: A loss counts as this many times her largest possible utility, so that no search chooses one.
_RUIN = 1e6


class CoalitionGame(Game):
    """Two bidders report together, and share what they gain."""

    name, movers = "coalition", 2


class RiskAverseGame(Game):
    """Her utility is the square root of her payoff, and any loss is unacceptable."""

    name, stated_utility = "risk-averse", False

    def _utilities(self, types: Floats, who: Who, results: Received) -> Floats:
        payoffs = super()._utilities(types, who, results)
        size = np.maximum(self.size(types), self.yardstick)[:, None, None]
        # The root would blow a rounding error around zero up into a gain.
        roots = np.sqrt(np.maximum(payoffs - _TINY * size, 0))
        return np.where(payoffs < -_TINY * size, -_RUIN * np.sqrt(size), roots)

    def in_utility(self, money: Floats | float) -> Floats:
        return np.sqrt(money)

    def worst_loss(self, types: Floats, actions: Floats) -> Floats:
        return np.sqrt(self.size(types) + 0 * self.size(actions))


class FalseBidsGame(Game):
    """The movers add up to so many false `identities`, which come after the last buyer.

    One that bids nothing stays away, even if there is a minimum bid.
    """

    stated_utility = False

    def __init__(self, mechanism: Mechanism, bidders: int, identities: int, **rest: Any) -> None:
        check_whole("identities", identities, 1, 100)
        self.identities = identities
        super().__init__(mechanism, bidders, **rest)
        for count in range(1, identities + 1):
            try:
                self._crowded(0, count).check_applies(bidders + count)
            except InputError as error:
                crowd = f"false identities make {bidders + count} bidders"
                raise InputError(f"{crowd}, but {error}") from None

    def project(self, rows: Floats) -> Floats:
        actions = super().project(rows)
        if not self.domain.min_bid:
            return actions
        absent = ~self.present(rows.clip(min=0)).repeat(self.market.width, axis=-1)
        return np.where(absent & (self.money > 0), 0, actions)

    def _play(self, profiles: Floats, who: Who, actions: Floats, seeds: Seeds) -> Received:
        buyers = self.bidders - self.sellers
        reports, parts, places = self.reports(actions), [], []
        patterns, which = distinct(self.present(actions))
        for number, pattern in enumerate(patterns):
            chosen, used = np.flatnonzero(which == number), np.flatnonzero(pattern)
            false = reports[chosen][:, used[self.movers :]]
            real = profiles[chosen]
            bids = np.concatenate([real[:, :buyers], false, real[:, buyers:]], axis=1)
            bids[:, list(who)] = reports[chosen, : self.movers]
            crowded = self._crowded(who[0] if who else 0, false.shape[1])
            allocation, payments, chances = self._outcomes_of(crowded, bids, seeds)
            hers = [*who, *range(buyers, buyers + false.shape[1])]
            paid = self._outlay(allocation, payments, hers)
            got = np.zeros((*paid.shape, self.rows, self.market.items))
            got[:, :, used] = allocation[:, :, hers]
            parts.append(Received(got.reshape(*paid.shape, -1), paid, chances))
            places.append(chosen)
        return Received.gather(parts, places)

    def _outlay(self, allocation: Floats, payments: Floats, hers: list[int]) -> Floats:
        """What outcomes with `payments` (K, S, n) cost the one who bids in the rows `hers`."""
        return np.asarray(payments[:, :, hers].sum(axis=2))

    def _crowded(self, bidder: int, extra: int) -> Mechanism:
        """The mechanism with so many more bidders, who look like `bidder` in public."""
        rows = np.insert(np.arange(self.bidders), self.bidders - self.sellers, [bidder] * extra)
        return self.mechanism.select(rows)


class SybilGame(FalseBidsGame):
    """She bids under false identities too, pays for all, and keeps the best of what they get."""

    name = "sybil"

    def truth(self, values: Floats, who: Who) -> Floats:
        own = super().truth(values, who)
        return np.concatenate([own, *[own * (1 - self.market.money)] * self.identities], axis=-1)

    def hints(self, truth: Floats) -> list[Floats]:
        own, money = self.reports(truth)[0], self.market.money
        mixes = ((1, 1), (1, 1e-6), (1, 0.5), (0.5, 0.5), (1e-6, 1e-6))
        factors = np.repeat(mixes, [1, self.identities], axis=1)  # hers, then the false ones'
        return [(own * each[:, None] ** money).ravel() for each in factors]

    def _utilities(self, types: Floats, who: Who, results: Received) -> Floats:
        pooled = results.got.reshape(*results.paid.shape, self.rows, -1).sum(axis=2)
        return best_use(self.market, self.reports(types)[:, 0], who[0], pooled) - results.paid

    def _mean_suffices(self) -> bool:
        return chances_add_up(self.mechanism)


class AuctioneerGame(FalseBidsGame):
    """Whoever runs the mechanism sees the bids, and adds her own. No real bidder moves.

    For each unit that is sold, `base_fee` is burned. She keeps the share `kept` of what is left of
    the payments. She pays for her own bids, and has no use for what they win.
    """

    name, movers = "auctioneer", 0

    def __init__(
        self,
        mechanism: Mechanism,
        bidders: int,
        identities: int,
        kept: float,
        base_fee: float = 0.0,
        **rest: Any,
    ) -> None:
        check_number("kept", kept, 0, 1)
        self.kept, self.base_fee = kept, base_fee
        super().__init__(mechanism, bidders, identities, **rest)

    def truth(self, values: Floats, who: Who) -> Floats:
        """Bids of nothing. Any quantities in them are the first bidder's, to start from."""
        return np.tile(values[..., 0, :] * (1 - self.market.money), self.identities)

    def _utilities(self, types: Floats, who: Who, results: Received) -> Floats:
        return np.repeat(0.0 - results.paid[None], len(types), axis=0)

    def worst_loss(self, types: Floats, actions: Floats) -> Floats:
        return super().worst_loss(types, actions) + self._at_stake(self.bidders * self.yardstick)

    def worst_loss_of(self, case: Case) -> float:
        """All that the bidders might have paid her, and all that her own bids might cost."""
        loss = self._at_stake(self.market.scale(case.values).sum()) + self.size(case.action)
        return float(loss) + (super().worst_loss_of(case) if self.any_payments else 0)

    def _at_stake(self, bids: float) -> float:
        """Her share of so much in `bids`, and of a base fee on all that anyone could get."""
        units = (self.bidders + self.identities) * self.market.items
        return self.kept * (bids + self.base_fee * max(units, float(self.market.supply.sum())))

    def _outlay(self, allocation: Floats, payments: Floats, hers: list[int]) -> Floats:
        sold = allocation[:, :, : payments.shape[2] - self.sellers].sum(axis=(2, 3))
        takings = self.kept * (payments.sum(axis=2) - self.base_fee * sold)
        return np.asarray(super()._outlay(allocation, payments, hers) - takings)

    def _mean_suffices(self) -> bool:
        return True  # her takings are linear in the outcome


class OutOfClassGame(Game):
    """She claims another quota than her public one. An action is her weights, then that quota.

    Unit demand counts as the matroid market with a quota of 1.
    """

    name, stated_utility = "out-of-class", False

    def __init__(self, mechanism: Mechanism, bidders: int, **rest: Any) -> None:
        market = mechanism.market
        if isinstance(market, UnitDemand):
            market = WeightedMatroid(market.items, market.supply, quota=1)
            mechanism = mechanism.in_market(market)
        if not isinstance(market, WeightedMatroid):
            raise InputError(
                "out-of-class needs a public limit to lie about, as in unit-demand or matroid. "
                f"The {market.name} market has none, and refuses reports outside its class."
            )
        self._true = market
        self._claims: dict[tuple[int, int], Mechanism] = {}
        super().__init__(mechanism, bidders, **rest)
        self.money, self.width = np.append(self.money, 0), self.width + 1

    def project(self, rows: Floats) -> Floats:
        quota = np.clip(rows[..., -1:].round(), 0, self.market.items)
        return np.concatenate([self.valid(rows[..., :-1]), quota], axis=-1)

    def exposure(self, allocation: Floats) -> Floats:
        return np.concatenate([allocation, 0 * allocation[..., :1]], axis=-1)

    def reports(self, actions: Floats) -> Floats:
        return actions[..., None, :-1]

    def truth(self, values: Floats, who: Who) -> Floats:
        """A claim of 0 stands for her true matroid."""
        own = super().truth(values, who)
        return np.concatenate([own, 0 * own[..., :1]], axis=-1)

    def are_types(self, actions: Floats) -> Bools:
        return np.asarray(actions[:, -1] == 0)

    def hints(self, truth: Floats) -> list[Floats]:
        quotas = {*range(1, min(self.market.items, 4)), self.market.items}
        return [np.append(truth[:-1] * f, q) for q in sorted(quotas) for f in (1, 0.5, 1e-6)]

    def size(self, actions: Floats) -> Floats:
        return np.asarray(actions[..., :-1].sum(axis=-1))

    def _play(self, profiles: Floats, who: Who, actions: Floats, seeds: Seeds) -> Received:
        bids, parts, places = profiles.copy(), [], []
        bids[:, who[0]] = actions[:, :-1]
        for quota in np.unique(actions[:, -1]):
            chosen, mechanism = actions[:, -1] == quota, self._claiming(who[0], int(quota))
            parts.append(self._outcomes_of(mechanism, bids[chosen], seeds).share(who))
            places.append(np.flatnonzero(chosen))
        return Received.gather(parts, places)

    def _utilities(self, types: Floats, who: Who, results: Received) -> Floats:
        return best_use(self.market, types[:, :-1], who[0], results.got) - results.paid

    def _claiming(self, bidder: int, quota: int) -> Mechanism:
        """The mechanism in the market that it believes in, once she has claimed `quota`."""
        if quota and (bidder, quota) not in self._claims:
            true = self._true.matroids
            matroids = list(true) if isinstance(true, list) else [true] * self.bidders
            matroids[bidder] = UniformMatroid(quota)
            market = WeightedMatroid(self._true.items, self._true.supply, matroids=matroids)
            self._claims[bidder, quota] = self.mechanism.in_market(market)
        return self._claims.get((bidder, quota), self.mechanism)


class BayesianGame(Game):
    """She knows only the prior of her rivals' values. A seed draws them, and then the outcome."""

    name, any_values = "bayesian", False

    def __init__(self, mechanism: Mechanism, bidders: int, prior: Sampler, **rest: Any) -> None:
        super().__init__(mechanism, bidders, **rest)
        self._prior, self._known = prior, Game(mechanism, bidders, **rest)

    def _states_mean(self) -> bool:
        return False

    def admits(self, known: Case, values: Floats) -> bool:
        """Whether each changed number lies where the prior's draws are dense, on both sides."""
        (bidder,) = known.who
        for column in np.flatnonzero(values[bidder] != known.values[bidder]):
            draws = self._sorted_draws[:, column]
            above = int(draws.searchsorted(values[bidder, column]))
            gaps = np.diff(draws, prepend=-np.inf, append=np.inf)
            has_atoms = not gaps.all()
            if has_atoms or gaps[above] > draws.std() / 10:
                return False
        return True

    @cached_property
    def _sorted_draws(self) -> Floats:
        rng = np.random.default_rng(0)
        rows = np.concatenate([self._prior(rng) for _ in range(1000 // self.bidders + 2)])
        return np.sort(rows, axis=0)

    def _play(self, profiles: Floats, who: Who, actions: Floats, seeds: Seeds) -> Received:
        known = copy(self._known)
        known.watcher = self.watcher
        rivals = np.array([self._prior(np.random.default_rng([seed, 1])) for seed in seeds])
        if known.exact:
            stack = np.tile(rivals, (len(actions), 1, 1))
            got, paid, _ = known.play(stack, who, actions.repeat(len(seeds), axis=0), ())
            paid = paid.reshape(len(actions), len(seeds))
            results = Received(got.reshape(*paid.shape, -1), paid)
        else:
            each = [known.play(r, who, actions, [s]) for r, s in zip(rivals, seeds, strict=True)]
            results = Received.join(each, axis=1)
        self.evaluations += known.evaluations
        return results


_KINDS = (Game, SybilGame, CoalitionGame, RiskAverseGame, OutOfClassGame, BayesianGame)
GAMES: dict[str, type[Game]] = {kind.name: kind for kind in (*_KINDS, AuctioneerGame)}


def chances_add_up(mechanism: Mechanism) -> bool:
    """Whether expected allocations say what several identities get together.

    They do if nothing is drawn, or if there is a single unit, which two cannot both win.
    """
    market = mechanism.market
    single = isinstance(market, UnitDemand) and int(market.supply.sum()) <= 1
    return mechanism.deterministic or single


def best_use(market: Market, values: Floats, bidder: int, goods: Floats) -> Floats:
    """What `goods` (..., items), more than she may hold, are worth to each row of `values`."""
    flat = goods.reshape(-1, market.items)
    if isinstance(market, MultiUnit | WeightedMatroid):
        amounts = flat.sum(axis=1, keepdims=True) if isinstance(market, MultiUnit) else flat
        shelves, which = distinct(market.shelf(amounts.round().astype(np.int64)))
        free, bidders = np.zeros(len(market.stock)), np.full(len(values), bidder)
        kept: Holdings = market.choose(np.ascontiguousarray(values), bidders, shelves, free)
        worth = market.value(values[:, None].copy(), kept[:, :, None])[:, which, 0]
    else:
        worth = market.worth(values[:, None], flat[None])
    return worth.reshape(len(values), *goods.shape[:-1])
