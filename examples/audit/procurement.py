"""A buyer needs `supply` units, and each seller offers one. Asks are whole numbers up to 100."""

CEILING = 100


def _cheapest(bids, supply):
    """The sellers who win, and all asks from the lowest up, followed by the ceiling."""
    asks = bids[:, 0]
    if any(ask > CEILING or ask != int(ask) for ask in asks):
        raise ValueError(f"an ask is a whole number, at most {CEILING}")
    order = sorted(range(len(asks)), key=lambda seller: asks[seller])
    return order[: supply[0]], [*sorted(asks), CEILING]


def first_rejected(bids, supply):
    """Truthful: each winner is paid the lowest ask that lost."""
    winners, asks = _cheapest(bids, supply)
    return dict.fromkeys(winners, 1), dict.fromkeys(winners, -asks[len(winners)])


def last_accepted(bids, supply):
    """Faulty, by an index that is off by one: each winner is paid the highest ask that won."""
    winners, asks = _cheapest(bids, supply)
    return dict.fromkeys(winners, 1), dict.fromkeys(winners, -asks[len(winners) - 1])
