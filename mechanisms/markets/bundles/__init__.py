"""XOR bids on bundles, and winner determination."""
