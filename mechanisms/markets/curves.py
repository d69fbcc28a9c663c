"""A released path to the curves of divisible goods."""

from .divisible.curves import CURVES, Linear, Log, MinLinear, Power, Sqrt, Steps

__all__ = ["CURVES", "Linear", "Log", "MinLinear", "Power", "Sqrt", "Steps"]
