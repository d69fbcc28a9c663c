"""A block with room for `supply` transactions. The base fee is burned, and the rest is a tip."""

BASE_FEE = 10
TIP = 1


def fixed_tip(bids, supply):
    """Truthful: those who cover the base fee and a fixed tip get in, in order of arrival."""
    covered = [user for user, bid in enumerate(bids[:, 0]) if bid >= BASE_FEE + TIP]
    block = covered[: supply[0]]
    return dict.fromkeys(block, 1), dict.fromkeys(block, BASE_FEE + TIP)


def lowest_included(bids, supply):
    """Faulty: the highest bids get in. In a full block, all pay the lowest of them."""
    offers, room = bids[:, 0], supply[0]
    covered = [user for user, bid in enumerate(offers) if bid >= BASE_FEE]
    block = sorted(covered, key=lambda user: -offers[user])[:room]
    fee = offers[block[-1]] if len(block) == room else BASE_FEE
    return dict.fromkeys(block, 1), dict.fromkeys(block, fee)
