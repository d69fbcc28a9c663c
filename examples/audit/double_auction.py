"""Buyers and sellers of one good, a unit each. The last `sellers` rows are the sellers' asks."""


def _crossing(bids, sellers):
    """The pairs of a buyer and a seller who can both gain from trade, the best pair first."""
    quotes, rows = bids[:, 0], range(len(bids))
    buyers = sorted(rows[:-sellers], key=lambda row: -quotes[row])
    offers = sorted(rows[-sellers:], key=lambda row: quotes[row])
    return [(b, s) for b, s in zip(buyers, offers, strict=False) if quotes[b] >= quotes[s]]


def _trade(pairs, buyers_pay, sellers_get):
    payments = {b: buyers_pay for b, _ in pairs} | {s: -sellers_get for _, s in pairs}
    return dict.fromkeys(payments, 1), payments


def trade_reduction(bids, sellers):
    """Truthful: the last pair does not trade, and its bid and ask are the others' prices."""
    pairs = _crossing(bids, sellers)
    if not pairs:
        return {}, {}
    buyer, seller = pairs.pop()
    return _trade(pairs, bids[buyer, 0], bids[seller, 0])


def midpoint(bids, sellers):
    """Faulty: every pair trades, halfway between the last pair's bid and ask."""
    pairs = _crossing(bids, sellers)
    if not pairs:
        return {}, {}
    buyer, seller = pairs[-1]
    price = (bids[buyer, 0] + bids[seller, 0]) / 2
    return _trade(pairs, price, price)
