"""Two ad slots, sold by the click. A bid is what one click is worth to the advertiser."""

CLICK_RATES = [0.5, 0.4]


def _ranked(bids):
    """The advertisers from the highest bid down, and their bids followed by zeros."""
    order = sorted(range(len(bids)), key=lambda advertiser: -bids[advertiser, 0])
    return order, [bids[advertiser, 0] for advertiser in order] + [0] * len(CLICK_RATES)


def vcg(bids):
    """Truthful: she pays for the clicks that she costs those below her."""
    order, ranked = _ranked(bids)
    rates = [*CLICK_RATES, 0]
    harm = [(rates[slot] - rates[slot + 1]) * ranked[slot + 1] for slot in range(len(CLICK_RATES))]
    clicks = dict(zip(order, CLICK_RATES, strict=False))
    return clicks, {advertiser: sum(harm[slot:]) for slot, advertiser in enumerate(clicks)}


def next_price(bids):
    """Faulty: each click costs the next bid down, as in the generalised second-price auction."""
    order, ranked = _ranked(bids)
    clicks = dict(zip(order, CLICK_RATES, strict=False))
    return clicks, {who: clicks[who] * ranked[slot + 1] for slot, who in enumerate(clicks)}


def one_slot_each(allocation):
    """Whether the k best placed get no more clicks than the k best slots have, for every k."""
    clicks = sorted(allocation[:, 0], reverse=True)
    return all(sum(clicks[:k]) <= sum(CLICK_RATES[:k]) + 1e-9 for k in range(1, len(clicks) + 1))
