"""Keeps a subclass from inheriting a shortcut for a rule that it has changed."""

from collections.abc import Iterable


def drop_stale_shortcuts(cls: type, plain: type, pairs: Iterable[tuple[str, str]]) -> None:
    """For each (rule, shortcut) where `cls` has the newer rule, go back to `plain`'s shortcut.

    A shortcut that knows nothing of the new rule would hide the lies that the rule allows.
    """

    def age(name: str) -> int:
        return next(depth for depth, kind in enumerate(cls.__mro__) if name in vars(kind))

    for rule, shortcut in pairs:
        if age(rule) < age(shortcut):
            setattr(cls, shortcut, getattr(plain, shortcut))
