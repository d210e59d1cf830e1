"""Tables in the layouts of published data sets, and of the records from which such sets are made."""

import bathtub as bt
import numpy as np
import pytest

WHEELS = "4,0,39\n10,4,49\n14,2,31\n18,7,66\n"


def ends(data):
    return [tuple(row) for row in data.to_frame()[["lower", "upper", "count"]].to_numpy().tolist()]


@pytest.mark.parametrize("options", [{}, {"mode": "Failure Mode"}, {"failed": "Failure Mode"}])
def test_a_mode_that_marks_the_survivors(read, options):
    data = read("Distance,Failure Mode\n6700,Mode1\n6950,Censored\n9120,Mode2\n", **options)
    assert ends(data) == [(6700, 6700, 1), (6950, np.inf, 1), (9120, 9120, 1)]


@pytest.mark.parametrize("other", ["Removed", "No fault found", "NFF", "Preventive", "?", "S", "0", ""])
def test_a_mode_that_may_be_no_failure_is_not_read_as_one(read, other):
    with pytest.raises(bt.DataError, match="may say which units failed"):
        read(f"Hours,Failure Mode\n10,Seal\n20,Censored\n30,{other}\n")


@pytest.mark.parametrize("mark", ["-", "none", ""])
def test_the_advice_on_a_mode_works(read, mark):
    text = f"Kilocycles,Failure Mode\n275,W\n13,S\n300,{mark}\n"
    with pytest.raises(bt.DataError, match=f'statuses={{"{mark}": False}}'):
        read(text)
    data = read(text, failed="Failure Mode", statuses={mark: False})
    assert ends(data) == [(275, 275, 1), (13, 13, 1), (300, np.inf, 1)]


def test_s_beside_f_is_not_taken_for_a_mode(read):
    with pytest.raises(bt.DataError, match="neither failed nor survived: 'S'"):
        read("Hours,Mode\n1,F\n2,S\n3,W\n4,-\n", failed="Mode", statuses={"-": False})


def test_a_cause_code_of_zero(read):
    text = "Cycles,Cause Code\n11,1\n35,15\n170,6\n2565,0\n2568,9\n6367,0\n"
    with pytest.warns(match='statuses={"0": False}'):
        read(text)
    assert read(text, failed="Cause Code", statuses={0: False}).failures == 4


def test_units_inspected_once(read):
    data = read("Hours,Left Censored,Right Censored\n" + WHEELS)
    assert (data.units, data.failures) == (198, 13)
    assert ends(data)[:3] == [(4, np.inf, 39), (0, 10, 4), (10, np.inf, 49)]
    with pytest.warns(match="inspected once"):
        assert read("Hours,# Cracked,# Not Cracked\n" + WHEELS).units == 198
    with pytest.raises(bt.DataError, match=r"At risk.*Left censored"):
        read("hours,failed,inspected\n" + WHEELS)


@pytest.mark.parametrize("header", ["HoursL,HoursU", "Test Hours Lower,Test Hours Upper"])
def test_ends_named_after_their_unit(read, header):
    data = read(f"{header},Status,Count\n1536,,Right,50\n384,788,Interval,3\n")
    assert ends(data) == [(1536, np.inf, 50), (384, 788, 3)]


@pytest.mark.parametrize("header", ["Runout", "Not failed"])
def test_flags_of_survival(read, header):
    assert ends(read(f"Cycles,{header}\n120,0\n900,1\n")) == [(120, 120, 1), (900, np.inf, 1)]


@pytest.mark.parametrize(
    "text",
    [
        "Failure Time,Censoring Time\n100,500\n,500\n230,400\n,300\n",
        "Failure Time,Censoring Time\n100,500\n700,500\n230,400\n",
        "Mileage at Failure,Current Mileage\n12000,30000\n,25000\n8000,9000\n",
    ],
)
def test_two_ages_of_one_unit_are_not_two_units(read, text):
    with pytest.raises(bt.DataError, match="two ages of each unit"):
        read(text)


@pytest.mark.parametrize("header", ["Retired Date", "Stillgelegt"])
def test_a_second_end_date(read, header):
    text = f"Install Date,Failure Date,{header}\n2020-01-01,2021-01-01,\n2020-01-01,,2022-01-01\n2020-06-01,,\n"
    with pytest.warns(match="may have left service"):
        read(text, unit="days", as_of="2023-01-01")


def test_the_events_of_repaired_systems(read):
    with pytest.warns(match="failed and ran on"):
        read("id,time,status\n251,761,0\n327,98,1\n327,667,0\n328,326,1\n328,653,1\n328,667,0\n")
    # These start again from zero after each failure.
    assert read("id,time,status\n251,761,0\n327,98,1\n327,569,0\n328,326,1\n328,327,1\n328,14,0\n").units == 6


@pytest.mark.parametrize("text", ["Month,Reading\n1,10000\n2,20000\n2,22000\n", "log(Hours)\n2.1\n2.5\n3.1\n"])
def test_doubtful_ages_are_confirmed_by_name(read, text):
    with pytest.warns(match="was read as the ages"):
        read(text)
    assert read(text, time=text.split()[0].split(",")[0], count=False).units == 3


@pytest.mark.parametrize(
    ("header", "cell"),
    [("Entry Date", "2024-01-02"), ("Operator Age", 41), ("Qty per Assembly", 2), ("Sample Size", 3)],
)
def test_more_harmless_columns(read, header, cell):
    data = read(f"Hours,Status,{header}\n100,F,{cell}\n200,F,{cell}\n300,S,{cell}\n")
    assert (data.units, data.failures, data.total_time) == (3, 2, 600)


@pytest.mark.parametrize(
    ("text", "advice"),
    [
        ("Hours,Cumulative Failures\n100,1\n200,3\n300,7\n", "running total"),
        ("Hours,Status\n1,F\nHours,Status\n5,S\n", "header is repeated"),
        ("Hours,Failed\n100,x\n200,\n", "empty cell marks a survivor"),
        ("Failure Time,Lot\n100,A\n,B\n", "has not failed must stay"),
        ('"hours" "status"\n450 1\n460 0\n', 'delimiter=" "'),
        ("Age,Truncation Age,Status\n30,12,F\n42,20,S\n", "entry='Truncation Age'"),
    ],
)
def test_advice_applies(read, text, advice):
    with pytest.raises(bt.DataError, match=advice):
        read(text)
