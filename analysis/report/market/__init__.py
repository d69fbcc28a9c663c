"""The page of a market scenario."""
