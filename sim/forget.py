"""Lets finished models be freed. Mesa 3.3 keeps each one for ever, as a key of `Agent._ids`."""

import itertools
from collections import defaultdict
from collections.abc import Iterator
from typing import Any
from weakref import WeakKeyDictionary

import mesa


class _Counters(WeakKeyDictionary[Any, Iterator[int]]):
    """Each model's next ids, for as long as the model lives."""

    def __getitem__(self, model: Any) -> Iterator[int]:
        return self.setdefault(model, itertools.count(1))


def forget_finished_models() -> None:
    if isinstance(ids := getattr(mesa.Agent, "_ids", None), defaultdict):
        mesa.Agent._ids = _Counters(ids)
