"""Weighted matroid valuations, solved by flows or by matroid intersection."""
