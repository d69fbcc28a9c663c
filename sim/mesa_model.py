"""`mesa.Model`, with the traps of Mesa 3.3 and 3.5 mended. Both repairs need its private names."""

import itertools
from collections import defaultdict
from collections.abc import Iterator
from typing import Any
from weakref import WeakKeyDictionary

import mesa


class MesaModel(mesa.Model):  # type: ignore[misc]
    """A model that can step again after a step has raised, and is freed when it is finished."""

    def _do_step(self) -> None:
        """Mesa 3.5 schedules the next step only if this one returns, and else steps no more."""
        try:
            super()._do_step()
        except BaseException:
            self._default_schedule._schedule_next(self.time + 1)
            raise


class _AgentIds(WeakKeyDictionary[Any, Iterator[int]]):
    """Each model's next ids, for as long as the model lives."""

    def __getitem__(self, model: Any) -> Iterator[int]:
        return self.setdefault(model, itertools.count(1))


# Mesa 3.3 keeps every model for ever, as a key of `Agent._ids`.
if isinstance(_ids := getattr(mesa.Agent, "_ids", None), defaultdict):
    mesa.Agent._ids = _AgentIds(_ids)
