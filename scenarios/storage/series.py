"""One rule's finished tasks, read back for its summary."""

from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd
import pyarrow as pa

from .checkpoints import Checkpoints, frame, joined


@dataclass(frozen=True)
class StoredSeries:
    """`label` is the rule's, and `tasks` are the names of its tasks in order."""

    checkpoints: Checkpoints
    label: str | None
    tasks: Sequence[str]

    def pieces(self, table: str) -> Iterator[pa.Table]:
        """One table, task by task."""
        for task in self.tasks:
            yield from self.checkpoints.read(task, [table]).values()

    def each(self, table: str) -> Iterator[pd.DataFrame]:
        return map(frame, self.pieces(table))

    def columns(self, table: str, columns: list[str]) -> pd.DataFrame:
        """Some numeric columns of a table, without ever holding the others."""
        arrays = [{k: piece[k].to_numpy().copy() for k in columns} for piece in self.pieces(table)]
        whole = {name: np.concatenate([each.pop(name) for each in arrays]) for name in columns}
        return pd.DataFrame(whole, copy=False)

    def frames(self, tables: Collection[str] | None = None) -> dict[str, pd.DataFrame]:
        """These tables, by default all, each whole."""
        pieces: dict[str, list[pa.Table]] = {}
        for task in self.tasks:
            for table, rows in self.checkpoints.read(task, tables).items():
                kept = pieces.setdefault(table, [])
                if len(rows) or not kept or rows.schema != kept[-1].schema:
                    kept.append(rows)
        return {table: frame(joined(pieces.pop(table))) for table in list(pieces)}
