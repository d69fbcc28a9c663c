"""Parquet and Stata files to DataFrames."""

import warnings
from io import BytesIO
from typing import Any

import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
from pandas.io.stata import StataReader

from .grid import check_size
from .text import check_unpacked, refusing_damage


def parquet(source: str, data: bytes) -> pd.DataFrame:
    with refusing_damage(source, "Parquet file"):
        # This teaches Arrow the periods and intervals of pandas, which are else bare numbers.
        pa.array(pd.PeriodIndex([], freq="D"))
        file = pq.ParquetFile(pa.BufferReader(data))
        rows, width = file.metadata.num_rows, file.metadata.num_columns
        check_size(source, rows, rows * width, width)
        groups = map(file.metadata.row_group, range(file.metadata.num_row_groups))
        check_unpacked(source, sum(group.total_byte_size for group in groups))
        table = file.read(use_threads=False)
        table.validate(full=True)
        frame: pd.DataFrame = table.to_pandas(use_threads=False, integer_object_nulls=True)
        return frame


def stata(source: str, data: bytes) -> pd.DataFrame:
    """A code that has a label reads as the label, since codes are seldom values."""
    # The warnings are about the encodings of old files.
    with refusing_damage(source, "Stata file"), warnings.catch_warnings(action="ignore"):
        reader: Any = StataReader(BytesIO(data), convert_categoricals=False)
        with reader:
            frame: pd.DataFrame = reader.read()
            # The categories of pandas would refuse two codes with one label.
            labels, used = reader.value_labels(), reader._lbllist
        for column, name in zip(frame.columns, used, strict=True):
            if words := labels.get(name):
                frame[column] = [words.get(code, code) for code in frame[column].tolist()]
        return frame
