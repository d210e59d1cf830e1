"""Life data from pandas and polars frames."""

import datetime as dt
from decimal import Decimal

import bathtub as bt
import numpy as np
import pandas as pd
import polars as pl
import pytest

HOURS, FAILED = [410, 760, 1400], [True, True, False]
CLEAN = bt.LifeData(HOURS, FAILED)
DATES = {"start": ["2024-01-05", "2024-02-17", "2024-03-01"], "end": ["2024-01-25", "2024-03-04", None]}
DATED = bt.LifeData([20, 16, 30], FAILED)
read = bt.LifeData.from_frame


@pytest.mark.parametrize(
    "dtype", ["int32", "float32", "Int64", "Float64", "category", "object", "string", "int64[pyarrow]"]
)
def test_ages_of_any_pandas_type(dtype):
    assert read(pd.DataFrame({"hours": pd.Series(HOURS).astype(dtype), "failed": FAILED})) == CLEAN


@pytest.mark.parametrize(
    ("values", "dtype"),
    [
        *((FAILED, dtype) for dtype in ["bool", "boolean", "bool[pyarrow]", "category", "Int8", "float64"]),
        *((["F", " failed", "SUSPENDED"], dtype) for dtype in ["object", "string", "category", "string[pyarrow]"]),
    ],
)
def test_statuses_of_any_pandas_type(values, dtype):
    assert read(pd.DataFrame({"hours": HOURS, "status": pd.Series(values).astype(dtype)})) == CLEAN


@pytest.mark.parametrize("dtype", [pl.UInt16, pl.Float32, pl.String, pl.Decimal(10, 2)])
def test_polars(dtype):
    status = pl.Series(["F", "F", "S"], dtype=pl.Categorical)
    assert read(pl.DataFrame({"hours": pl.Series(HOURS).cast(dtype), "status": status})) == CLEAN


@pytest.mark.parametrize("make", [pd.DataFrame, pl.DataFrame])
@pytest.mark.parametrize("name", ["hours", "status", "count", "entry", "batch"])
def test_a_missing_value_names_its_row(make, name):
    columns = {"hours": list(HOURS), "status": list(FAILED), "count": [1, 1, 2], "entry": [0, 0, 5], "batch": [*"aab"]}
    columns[name][1] = None
    with pytest.raises(bt.DataError, match=r"^row 1: \w+ is missing"):
        read(make(columns), group="batch")


def test_an_error_gives_the_label_in_any_index():
    frame = pd.DataFrame({"hours": pd.array([5, None, 7], dtype="Int64")}, index=["a", "b", "a"])
    with pytest.raises(bt.DataError, match=r"row 1 \(index 'b'\): hours is missing"):
        read(frame)


@pytest.mark.parametrize("age", ["time", " HOURS ", "Age", "cycles", "Time (h)", "time_to_failure", "OperatingHours"])
@pytest.mark.parametrize(
    "status",
    [{"Status": [*"FFS"]}, {"event": [1, 1, 0]}, {"Censored": [0, 0, 1]}, {"result": ["fail", "fail", "pass"]}],
)
def test_usual_headers_are_recognised(age, status):
    frame = pd.DataFrame({"serial number": [7, 8, 9], age: HOURS, **status, "Qty": [1, 2, 5]})
    assert read(frame) == bt.LifeData(HOURS, FAILED, [1, 2, 5])


def test_names_ignore_case_and_spaces_and_need_not_be_text():
    assert read(pd.DataFrame({" Run  A": HOURS, "OK": [0, 0, 1]}), time="run a", censored="ok") == CLEAN
    assert read(pd.DataFrame({0: HOURS, 1: FAILED}), time=0, failed=1) == CLEAN


@pytest.mark.parametrize(
    "data",
    [
        CLEAN,
        bt.LifeData([5, 7, 9], FAILED, [1, 2, 3], [1, 2, 3], mode=["seal", "shaft", None], group=[1, 2, 1]),
        bt.LifeData.from_intervals([-np.inf, 1, 2], [1, 2, np.inf], [2, 5, 13]),
    ],
)
def test_to_frame_round_trips(data):
    assert read(data.to_frame()) == data


def test_stating_that_a_column_has_no_role():
    frame = pd.DataFrame({"hours": HOURS, "status": [*"FFS"], "count": [3, 4, 5], "entry": [1, 2, 3]})
    assert read(frame, failed=True, count=False, entry=False) == bt.LifeData(HOURS)


def test_own_codes_modes_groups_and_plan():
    frame = pd.DataFrame({"t": [Decimal(5), 7, 9], "code": [2, 2, 1], "why": ["a", "b", None], "lot": [*"xyx"]})
    plan = bt.Plan(units=3, duration=9)
    found = read(frame, failed="code", statuses={2: True, 1: False}, mode="why", group="lot", plan=plan)
    assert found == bt.LifeData([5, 7, 9], FAILED, plan=plan, mode=["a", "b", None], group=[*"xyx"])


@pytest.mark.parametrize(
    ("columns", "options", "message"),
    [
        ({}, {"time": "huors"}, "no column 'huors' for time=; the columns are 'hours'"),
        ({"cycles": HOURS}, {}, "time= as one of 'hours', 'cycles'"),
        ({"status": FAILED, "censored": FAILED}, {}, "failed= or censored="),
        ({"cens": [1, 1, 0]}, {"time": "hours"}, "'cens' may say which units failed.*failed=True"),
        ({"x": [*"FFS"]}, {"time": "hours"}, "'x' may say which units failed"),
        ({"Status (1 = yes)": [0, 0, 1]}, {}, "may say which units failed"),
        ({"Zustand": ["defekt", "defekt", "gut"]}, {}, "'Zustand' may say which units failed"),
        ({"why": ["seal", "shaft", "suspended"]}, {"mode": "why"}, "'why' may say which units failed"),
        ({"n": [7, 9, 8]}, {"time": "hours"}, "count='n' if so, or else count=False"),
        ({"Entry": [1, 2, 3]}, {}, "entry='Entry' if so, or else entry=False"),
        ({"status": ["F", "scrapped", "lost"]}, {}, "row 1.*'scrapped', 'lost'.*statuses="),
        ({"failed": [*"TTF"]}, {"statuses": {"T": True}}, "neither failed nor survived: 'F'"),
        ({}, {"statuses": {"x": True}}, "failed="),
        ({"a": FAILED}, {"failed": "a", "censored": "a"}, "not both"),
        ({}, {"failed": False}, "name of a column"),
        ({}, {"time": "hours", "lower": "hours"}, "one way only"),
        ({}, {"unit": "days"}, "not converted"),
        ({}, {"as_of": "2025-01-01"}, "as_of= applies only"),
        ({"hours": FAILED}, {}, "row 0: hours is True, which is not a number"),
        ({"hours": ["5", "1,234", "7"]}, {}, "row 1.*ambiguous"),
        ({"hours": pd.to_datetime(DATES["start"])}, {}, "holds dates.*start="),
        ({"hours": pd.to_timedelta(HOURS, unit="h")}, {}, "unit="),
        ({"hours": pd.to_timedelta(HOURS, unit="h")}, {"unit": "m"}, "not a unit of time"),
        ({"hours": pd.to_timedelta([1, None, 2], unit="h")}, {"unit": "h"}, "row 1: hours is missing"),
        ({"hours": [5, None, 9], "up": [6, None, 9]}, {"lower": "hours", "upper": "up"}, "row 1.*no age either"),
        ({"up": [410, np.inf, 1400], "status": FAILED}, {"lower": "hours", "upper": "up"}, "row 1.*against its status"),
    ],
)
def test_ambiguity_is_an_error_that_names_the_remedy(columns, options, message):
    with pytest.raises(bt.DataError, match=message):
        read(pd.DataFrame({"hours": HOURS} | columns), **options)


@pytest.mark.parametrize("options", [{}, {"time": "hours"}])
def test_duplicate_names(options):
    with pytest.raises(bt.DataError, match="2 columns are named 'hours'"):
        read(pd.DataFrame([[1, 2]], columns=["hours", "hours"]), **options)


def test_only_frames_are_taken():
    with pytest.raises(TypeError, match="DataFrame, not dict"):
        read({"hours": HOURS})


@pytest.mark.parametrize("dtype", ["timedelta64[ns]", "timedelta64[s]", "object", "category", "duration[ns][pyarrow]"])
def test_durations(dtype):
    spans = pd.Series(pd.to_timedelta(HOURS, unit="h")).astype(dtype)
    assert read(pd.DataFrame({"age": spans, "failed": FAILED}), unit="hours") == CLEAN


@pytest.mark.parametrize(("unit", "age"), [("min", 525960), ("Day", 365.25), ("months", 12), ("years", 1)])
def test_units(unit, age):
    assert read(pl.DataFrame({"age": [dt.timedelta(days=365.25)]}), unit=unit) == bt.LifeData([age])


@pytest.mark.parametrize(
    "dtype", ["datetime64[ns]", "datetime64[s]", "object", "date32[pyarrow]", "timestamp[us][pyarrow]"]
)
def test_dates_in_pandas(dtype):
    frame = pd.DataFrame(DATES).apply(pd.to_datetime).astype(dtype)
    assert read(frame, unit="days", as_of=dt.date(2024, 3, 31)) == DATED


@pytest.mark.parametrize("dtype", [pl.String, pl.Date, pl.Datetime("ns")])
def test_dates_in_polars(dtype):
    frame = pl.DataFrame(DATES).select(pl.all().str.to_date().cast(dtype))
    assert read(frame, start="start", end="end", unit="days", as_of=np.datetime64("2024-03-31")) == DATED


def test_time_zones_give_elapsed_time():
    start, end = dt.datetime(2024, 3, 30, 12), dt.datetime(2024, 3, 31, 12)  # The clocks go forward between.
    naive = {"start": [start], "end": [end]}
    for frame in (
        pd.DataFrame(naive).apply(lambda column: column.dt.tz_localize("Europe/Berlin")),
        pl.DataFrame(naive).select(pl.all().dt.replace_time_zone("Europe/Berlin")),
        pd.DataFrame({"start": ["2024-03-30 12:00+01:00"], "end": ["2024-03-31T10:00Z"]}),
    ):
        assert read(frame, unit="hours") == bt.LifeData([23])
    with pytest.raises(bt.DataError, match="time zone"):
        read(pl.DataFrame(naive).with_columns(pl.col("end").dt.replace_time_zone("UTC")), unit="hours")


@pytest.mark.parametrize(
    "entry",
    [
        ["2024-01-10", "2024-01-10", "2024-03-03"],
        [20240110, 20240110, 20240303],
        pd.to_timedelta([5, 0, 2], unit="D"),
        [5, 0, 2],
    ],
)
def test_entry_as_a_date_a_duration_or_an_age(entry):
    found = read(pd.DataFrame(DATES | {"entry": entry}), unit="days", as_of="2024-03-31")
    assert found == bt.LifeData([20, 16, 30], FAILED, entry=[5, 0, 2])


def test_a_status_says_which_end_dates_are_failures():
    found = read(pd.DataFrame(DATES | {"status": [*"FSS"]}), unit="days", as_of="2024-03-31")
    assert found == bt.LifeData([20, 16, 30], [True, False, False])


@pytest.mark.parametrize(
    ("columns", "options", "message"),
    [
        ({}, {"unit": None}, "unit="),
        ({}, {"as_of": None}, "row 2: end is missing.*as_of="),
        ({}, {"as_of": "2024-02-28"}, "row 2: start .* after as_of"),
        ({}, {"as_of": "03/04/2025"}, "^as_of= is '03/04/2025', which is ambiguous"),
        ({}, {"as_of": "2024-03-31 00:00Z"}, "time zone"),
        ({"status": [*"FFF"]}, {}, "row 2: end is missing, though that unit failed"),
        ({"start": ["2024-01-05", None, "2024-03-01"]}, {}, "row 1: start is missing"),
        ({"end": ["2024-01-04", None, None]}, {}, "row 0: end .* before start"),
        ({"end": ["2024-01-25", "9999-12-31", None]}, {}, "row 1.*stand-in"),
        ({"end": ["Monday March 2024", None, None]}, {}, "not a date"),
        ({"end": ["March 2024", None, None]}, {}, "not a date"),
        ({"end": ["2024-02-30", None, None]}, {}, "not a date"),
        ({"start": [1, 2, 3]}, {}, "not a date"),
    ],
)
def test_bad_dates(columns, options, message):
    with pytest.raises(bt.DataError, match=message):
        read(pd.DataFrame(DATES | columns), **{"unit": "days", "as_of": "2024-03-31"} | options)


def test_failures_after_as_of_are_pointed_out():
    with pytest.warns(bt.BathtubWarning, match="later than as_of"):
        assert read(pd.DataFrame(DATES), unit="days", as_of="2024-03-02").total_time == 37


def test_a_status_in_the_index_is_read():
    rows = pd.DataFrame({"hours": [5, 9, 9, 9], "status": ["F", "S", "S", "F"]})
    data = bt.LifeData.from_frame(rows.groupby(["hours", "status"]).size().to_frame("count"))
    assert (data.units, data.failures, data.total_time) == (4, 2, 32)


@pytest.mark.parametrize("header", ["survivors", "Withdrawn", "removed", "No. lost", "still working", "at risk"])
def test_a_column_that_counts_survivors_is_not_dropped(header):
    frame = pd.DataFrame({"hours": HOURS, "failed": FAILED, header: [0, 5, 20]})
    with pytest.raises(bt.DataError, match="may count units that did not fail"):
        bt.LifeData.from_frame(frame)
    assert bt.LifeData.from_frame(frame, count=False) == bt.LifeData(HOURS, FAILED)


@pytest.mark.parametrize("header", ["working pressure", "lost production", "removal code"])
def test_other_columns_of_whole_numbers_are_left_alone(header):
    frame = pd.DataFrame({"hours": HOURS, "failed": FAILED, header: [0, 5, 20]})
    assert bt.LifeData.from_frame(frame) == bt.LifeData(HOURS, FAILED)


@pytest.mark.parametrize("kind", ["timedelta64[ns]", "timedelta64[D]", "datetime64[ns]"])
def test_masked_dates_and_durations_are_not_taken_for_numbers(kind):
    with pytest.raises(bt.DataError, match="dates or durations"):
        bt.LifeData(np.ma.array(np.array([1, 2, 3], kind)))
