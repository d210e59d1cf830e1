"""Long and wide tables of readings."""

import bathtub as bt
import numpy as np
import pandas as pd
import pytest
from bathtub.degradation import Readings, read

ROWS = [("A1", 0, 0.1), ("A1", 250, 1.5), ("A1", 500, 2.25), ("A2", 0, 0.2), ("A2", 500, 3.5)]
LONG = pd.DataFrame(ROWS, columns=["serial", "hours", "wear"])
FILES = {
    "long": "serial,hours,wear\nA1,0,0.1\nA1,250,1.5\nA1,500,2.25\nA2,0,0.2\nA2,250,\nA2,500,3.5\n",
    "units row": "Wear test\n\nPump;Time;Wear\n;h;mm\nA1;0;0,1\nA1;250;1,5\nA1;500;2,25\nA2;0;0,2\nA2;500;3,5\n",
    "unit in each column": "hours,A1,A2,Average\n0,0.1,0.2,0.15\n250,1.5,n/a,1.5\n500,2.25,3.5,2.9\n",
    "unit in each row": "Wear test\nPump,0 h,250 h,500 h\nA1,0.1,1.5,2.25\nA2,0.2,-,3.5\nMean,0.15,1.5,2.9\n",
    "labels last": "0 h,250 h,500 h,Pump\n0.1,1.5,2.25,A1\n0.2,NaN,3.5,A2\n",
    "bare numbers": "Wear test\n\nunit,0,250,500\nA1,0.1,1.5,2.25\nA2,0.2,,3.5\n",
}


def rows(readings):
    return sorted(readings.to_frame().itertuples(index=False, name=None))


@pytest.mark.parametrize("name", FILES)
def test_every_layout_of_a_file_gives_the_same_readings(name, tmp_path):
    (path := tmp_path / "wear.csv").write_text(FILES[name], encoding="utf-8")
    assert rows(found := read(path)) == ROWS
    assert found.unit == (None if name == "bare numbers" else "hours")


def test_frames_and_their_pivots():
    wide = LONG.pivot(index="serial", columns="hours", values="wear")
    assert rows(read(LONG)) == rows(read(wide)) == rows(read(wide.T)) == ROWS
    assert "Blank readings skipped: 1" in repr(read(wide))


def test_temperatures_and_censoring_are_found_and_other_columns_named():
    table = LONG.assign(**{"Oven (°C)": [None, 80, 80, None, 95], "censored": list("nnnny"), "operator": "Kim"})
    found = read(table)
    np.testing.assert_array_equal(found.celsius, [np.nan, 80, 80, np.nan, 95])
    assert found.to_frame()["censored"].tolist() == [False] * 4 + [True]
    assert "Not used: 'operator'" in repr(found)


def test_dates_durations_and_meter_readings_become_ages():
    spans, fitted = pd.to_timedelta(LONG["hours"], "h"), pd.to_datetime(["2025-01-20"] * 3 + ["2025-03-15"] * 2)
    assert rows(read(LONG.assign(hours=spans))) == ROWS
    dated = LONG.drop(columns="hours").assign(date=fitted + spans, fitted=fitted)
    assert rows(read(dated, time="date", start="fitted", unit="h")) == ROWS
    assert "up to 20.83 days" in repr(read(dated, time="date", start="fitted"))
    metered = LONG.assign(hours=LONG["hours"] + [90, 90, 90, 7, 7], new=[90, 90, 90, 7, 7])
    assert rows(read(metered, start="new")) == ROWS
    with pytest.raises(bt.DataError, match=r"row 0.*before the unit's start"):
        read(dated.assign(fitted=fitted[::-1]), time="date", start="fitted")


def test_unit_is_that_of_time():
    assert read(LONG.rename(columns={"hours": "time"}), unit="km").unit == "km"
    assert read(LONG, unit="hours").unit == "hours"
    with pytest.raises(bt.DataError, match="unit_id='serial'"):
        read(LONG, unit="serial")
    with pytest.raises(bt.DataError, match="not converted"):
        read(LONG, unit="days")
    with pytest.raises(TypeError, match="unit_id="):
        Readings(LONG["hours"], LONG["wear"], unit=LONG["serial"])


def test_a_label_that_two_lots_share_warns():
    table = pd.concat([LONG.assign(lot="x"), LONG.assign(lot="y")], ignore_index=True)
    with pytest.warns(bt.BathtubWarning, match="differ in 'lot'"):
        read(table)
    assert len(read(table, ignore="lot")) == 10


@pytest.mark.parametrize("header", ["Oven (K)", "Temp °F", "kelvin"])
def test_temperatures_on_another_scale_are_refused(header):
    with pytest.raises(bt.DataError, match="not in degrees Celsius"):
        read(LONG.assign(**{header: 358}), celsius=header)


def test_a_stress_that_is_not_used_warns():
    table = LONG.assign(temperature=[350, 350, 350, 370, 370])
    with pytest.warns(bt.BathtubWarning, match="'temperature' varies"):
        read(table, value="wear")
    assert rows(read(table, ignore="temperature")) == ROWS


@pytest.mark.parametrize(
    ("table", "words"),
    [
        ({"hours": [0, 1], "wear": [1, 2], "torque": [3, 4]}, "value=.*layout="),
        ({"when": [0, 1], "wear": [1, 2]}, "time="),
        (LONG.assign(hours=[0, -1, 2, 0, 2]), "row 1: the time is -1"),
        (LONG.assign(hours=[0, None, 2, 0, 2]), "row 1: the time is"),
        (LONG.assign(wear=[0, 1, "<0.5", 2, 3]), "row 2: wear is '<0.5'"),
        (LONG.assign(serial=["A1", None, "A1", "A2", "A2"]), "row 1"),
        (LONG.assign(celsius=[80, None, 80, 80, 80]), "row 1: the temperature"),
        (LONG.assign(hours=pd.date_range("2025-01-01", periods=5)), "time on test.*start="),
        ({"unit": ["a", "a"], "0 h": [1, 2], "5 h": [2, 3]}, "label of its own"),
        ({"unit": ["a", "b"], "1 h": [1, 2], "5 days": [2, 3]}, "one unit"),
        ({"unit": ["a", "b"], "initial": [0, 0], "1 h": [1, 2], "5 h": [2, 3]}, "'initial' is no time"),
    ],
)
def test_what_is_unclear_is_refused_with_its_place(table, words):
    with pytest.raises(bt.DataError, match=words):
        read(table)


def test_series_are_paired_by_index_and_copied():
    values = LONG["wear"].to_numpy().copy()
    kept = Readings(LONG["hours"], values, LONG["serial"][::-1])
    values[:] = 0
    assert rows(kept) == ROWS
