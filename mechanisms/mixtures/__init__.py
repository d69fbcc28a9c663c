"""Lotteries over truthful mechanisms, as `tune` makes them."""
