from datetime import datetime, timedelta

import pandas as pd
import pytest

from burnlab.mechanisms import InputError
from burnlab.scenarios.tables.log import TimeColumn, read_log


@pytest.fixture
def read(tmp_path):
    def read(text, **column):
        (tmp_path / "log.csv").write_text(text, encoding="utf-8")
        return read_log(tmp_path / "log.csv", TimeColumn(**column))

    return read


@pytest.mark.parametrize(
    ("text", "column"),
    [
        ("100\n101.5\n190", {}),
        ("id;Time (s)\n1;190\n2;100\n3;101,5", {}),
        ("at\n1700000000000\n1700000001500\n1700000090000", {"heading": "AT", "unit": "ms"}),
        ("Exported today\n\nTIMESTAMP,n\n2023-12-31 23:59:00.0000000,1\n"
         "2023-12-31 23:59:01.5000000,1\n2024-01-01 00:00:30.0000000,1", {}),
        # The clocks went forward in between.
        ("2024-03-31T03:00:30+02:00\n2024-03-31T01:59:00+01:00\n2024-03-31T00:59:01.5Z", {}),
        ("time\n[31/Mar/2024:01:59:00 +0100]\n2024-03-31 00:59:01.5 UTC\n"
         "31/Mar/2024:03:00:30 +0200", {}),
        ("time\n1/12/2024 11:59:00 PM\n1/12/2024 11:59:01.5 PM\n1/13/2024 12:00:30 AM", {}),
        ("time\n01.02.24 23:59\n01.02.24 23:59:01.5\n02.02.24 00:00:30", {}),
        ("time\n9:59:00.0\n9:59:01.5\n10:00:30.0", {"format": "%H:%M:%S.%f"}),
    ],
)  # fmt: skip
def test_spellings_of_one_log(text, column, read):
    assert read(text, **column).times.tolist() == [0, 1.5, 90]


@pytest.mark.parametrize("suffix", ["xlsx", "parquet", "json"])
def test_formats_that_store_dates(suffix, tmp_path):
    times = [datetime(2024, 1, 1) + timedelta(seconds=each) for each in (0, 1.5, 90)]
    table, path = pd.DataFrame({"time": times, "status": 200}), tmp_path / f"log.{suffix}"
    if suffix == "json":
        table.to_json(path, orient="records", date_format="iso")
    else:
        (table.to_excel if suffix == "xlsx" else table.to_parquet)(path, index=False)
    assert read_log(path).times.tolist() == [0, 1.5, 90]


def test_a_spreadsheets_days(read):
    assert read("time\n45365.75\n45366", unit="days").times == pytest.approx([0, 6 * 3600])


def test_the_description_names_what_was_done(read):
    assert read("path,time,status\n/,120,200\n/,0,200\n/,0,404").description == (
        "log.csv: 3 requests over 2 minutes; read 'time' in seconds; put them in order; times are "
        "whole seconds, so requests come in clumps unless jitter is set; skipped 'path', 'status'"
    )


@pytest.mark.parametrize(
    ("text", "column", "message"),
    [
        ("a,b\n1,2\n3,4", {}, "which of the columns 'a', 'b'"),
        ("time,b\n1,2\n3,4", {"heading": "tiem"}, "Did you mean 'time'"),
        ("time,b\n1,2\n,4", {}, "line 3, column 1: the time is blank"),
        ("time\n5\n5", {}, "two or more different times"),
        ("time\n45365.9986\n45366.0016", {}, 'traffic.unit = "days"'),
        ("time\nsoon\n1\n2", {}, "line 2.*not a finite number"),
        ("time\nn/a\n1\n2", {}, "line 2.*the time is blank"),
        ("time", {}, "no requests"),
        ("time\n1700000000000\n1700000001500", {}, 'traffic.unit = "ms"'),
        ("time\n2024-01-01 10:00\n2024-01-01 11:00Z", {}, "line 3.*time zone"),
        ("time\n2024-01-01 10:00\n2024-02-30 11:00", {}, "line 3.*not a date"),
        ("time\n2024-01-01 10:00\n1700000000", {}, "line 3.*not a date"),
        ("time\n01/02/2024 10:00\n02/02/2024 11:00", {}, "day or with the month"),
    ],
)
def test_a_bad_log_is_refused(text, column, message, read):
    with pytest.raises(InputError, match=message):
        read(text, **column)
