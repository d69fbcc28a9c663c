"""A table in memory as a Parquet file that reads as the same table."""

import io
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq

from ...mechanisms import InputError
from .cells import cell_of
from .from_frame import read_object


def parquet_bytes(table: Any) -> bytes:
    """The file of a DataFrame, a Series or an array. Equal tables give equal bytes."""
    frame = _as_frame(table)
    try:
        try:
            converted = pa.Table.from_pandas(frame, nthreads=1)
        except pa.ArrowException:  # a column of Parquet has one type
            converted = pa.Table.from_pandas(_as_text(frame), nthreads=1)
    except (pa.ArrowException, ValueError, TypeError, OverflowError) as error:
        cause = str(error.args[0]).rstrip(".")
        raise InputError(f"the table cannot be stored with the results: {cause}.") from None
    with io.BytesIO() as file:
        pq.write_table(converted, file)
        return file.getvalue()


def _as_frame(table: Any) -> pd.DataFrame:
    if isinstance(table, pd.DataFrame | pd.Series):
        frame = pd.DataFrame(table).copy(deep=False)
    else:
        read_object(table, in_bulk=True)  # which refuses what is no table
        if (array := np.asarray(table)).dtype.kind in "OSU":
            raise InputError("rows that hold text need headings here. Make them a DataFrame.")
        frame = pd.DataFrame(array.astype(np.int64) if array.dtype.kind == "b" else array)
    frame.attrs = {}
    if "mixed" in frame.columns.inferred_type and frame.columns.nlevels == 1:
        frame.columns = frame.columns.map(cell_of).map(str)
    return frame


def _as_text(frame: pd.DataFrame) -> pd.DataFrame:
    """Columns of mixed types, as a delimited file would hold them."""
    mixed = frame.select_dtypes("object").columns
    text = frame.copy()
    text[mixed] = frame[mixed].map(lambda value: str(cell_of(value)), na_action="ignore")
    return text
