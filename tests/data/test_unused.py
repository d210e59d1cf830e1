"""Every column is used, harmless, or named to the user."""

import io
import re
import warnings

import bathtub as bt
import numpy as np
import pandas as pd
import pytest

HOURS = [410, 760, 980, 1150, 1400, 1400]
STATUS = [*"FFFFSS"]
HARMLESS = {
    "Serial": ["A1", "A2", "A3", "A4", "A5", "A6"],
    "Serial number": [10231, 10877, 10412, 10009, 10555, 10310],
    "No.": [1, 2, 3, 4, 5, 6],
    "Number": [1, 2, 3, 4, 5, 6],
    "Unit": [3, 1, 7, 12, 40, 41],
    "Part number": ["P-7"] * 6,
    "Lot": [1, 1, 2, 1, 3, 3],
    "Position": [1, 2, 1, 4, 3, 2],
    "Supplier": ["Acme", "Bolt", "Acme", "Acme", "Bolt", "Bolt"],
    "Side": ["Left", "Right", "Left", "Left", "Right", "Left"],
    "Grade": [*"ABFCAB"],
    "Component": ["Suspension", "Brake", "Brake", "Suspension", "Brake", "Brake"],
    "Comment": ["seal leak", None, None, "total loss of oil", None, None],
    "Customer": ["Shell", "Total", "BP", "Shell", "Total", "BP"],
    "Operator": ["Ann", "Max", "Ann", "Bo", "Bo", "Max"],
    "Failure mode": ["seal", "shaft", "seal", "seal", "wear", "seal"],
    "Temperature": [85, 85, 125, 125, 25, 25],
    "Frequency (Hz)": [50, 60, 50, 50, 60, 60],
    "Weight (kg)": [3, 2, 3, 3, 2, 3],
    "S": [300, 280, 260, 240, 220, 220],
    "Freq (Hz)": [1, 2, 1, 5, 1, 10],
    "Viscosity": [32, 46, 68, 32, 46, 46],
    "Vibration": [0.4, 1.1, 0.7, 2.5, 0.3, 0.2],
    "Repair cost": [120, 80, 400, 95, 0, 0],
    "Repair hours": [2, 1, 3, 2, 1, 1],
    "Number of repairs": [1, 2, 1, 3, 1, 1],
    "Under warranty": [*"YYNNNN"],
    "Size": [6, 8, 6, 10, 8, 8],
    "Year": [2019, 2020, 2019, 2021, 2020, 2020],
    "Logged": ["2024-01-05", "2024-02-17", "2024-03-01", "2024-03-04", "2024-04-01", "2024-04-01"],
    "Empty": [None] * 6,
}


def frame(text):
    return pd.read_csv(io.StringIO(text.replace(" ", "\n").replace("~", " ")))


def told(table, **options):
    """What the user is told."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        try:
            bt.LifeData.from_frame(table, **options)
        except bt.DataError as error:
            return str(error)
    return " ".join(str(warning.message) for warning in caught)


@pytest.mark.parametrize("options", [{}, {"time": "Hours"}])
@pytest.mark.parametrize("status", [{}, {"Status": STATUS}, {"Failed": [1, 1, 1, 1, 0, 0]}])
@pytest.mark.parametrize("names", [*([name] for name in HARMLESS), list(HARMLESS)], ids=lambda names: names[-1])
def test_ordinary_columns_are_passed_over_without_a_warning(read, names, status, options):
    table = pd.DataFrame({"Hours": HOURS} | {name: HARMLESS[name] for name in names} | status)
    right = bt.LifeData(HOURS, next(iter(status.values()), None))
    assert bt.LifeData.from_frame(table, **options) == right
    assert read(table.to_csv(index=False), **options) == right


DOUBTFUL = {
    "Bestand": "Hours,Status,Bestand 410,F,2 760,F,1 1150,F,3 1400,S,94",
    "k": "Hours,Status,k 410,F,25 760,F,30 1150,F,22 1400,S,60",
    "Anz": "Hours,Anz 410,2 760,1 1150,3 1400,1",
    "y": "Lower,Upper,y 0,500,14 500,1000,26 1000,1500,19",
    "Lot size": "Hours,Status,Lot~size 410,F,20 760,S,30",
    "Units in lot": "Hours,Status,Units~in~lot 410,F,20 760,S,30",
    "Weight": "Hours,Status,Weight 410,F,2 760,S,30",
    "Failures": "Hours,Failures 410,2 760,1 900,4",
    "Tested": "Hours,Number~failed,Tested 100,2,20 200,5,20 400,9,20",
    "Withdrawn": "Hours,Status,Qty,Withdrawn 410,F,2,0 760,F,1,5 1150,F,3,20",
    "Surviving": "Hours,Failed,Surviving 100,2,50 200,3,40 400,1,20",
    "Number in Group": "Hours,Qty,Number~in~Group 410,1,2 760,1,30",
    "Code": "Hours,Code 410,F 760,F 300,L 1400,S 1400,S 1400,S",
    "Zustand": "Hours,Zustand 410,defekt 760,defekt 900,läuft 990,verkauft",
    "Tila": "Hours,Tila 410,rikki 760,vuotaa 900,rikki 1400,ehjä 1400,ehjä",
    "z": "Hours,z 410,2 760,1 900,2 1400,1",
    "Current status": "Hours,Current~status 410,1 760,0",
    "OK (Y/N)": "Hours,OK~(Y/N) 410,N 760,Y",
    "Test": "Hours,Test 410,F 760,F 900,P",
    "Group": "Hours,Status,Group 410,F,1 760,F,1 900,F,2 1400,S,94",
    "Number": "Number,Hours 3,410 1,760 7,900",
    "Running": "Hours,Failed,Running 410,1,300 760,0,700",
    "cens": "Hours,cens 410,1 760,0",
    "Removal type": "Hours,Removal~type 410,Unscheduled 760,Unscheduled 900,Scheduled",
    "Notes": "Hours,Notes 410,leak 760,crack 900,still~running~in~May",
    "Failure mode": "Hours,Failure~mode 410,seal 760,shaft 900,",
    "Remark": "Hours,Status,Remark 410,F,leak 760,F,suspended 900,S,",
    "Censor": "Hours,Status,Censor 410,F,0 760,F,1 900,S,1",
    "Last inspected": "Last~inspected,Hours,Status 0,500,F 500,1000,F 1000,1000,S",
    "Vorher": "Vorher,Hours,Status 0,500,F 500,1000,F 1000,1500,F 1500,1500,S",
    "Start": "Start,Hours,Status 100,500,F 0,1000,F 300,1500,S",
    "Upper": "Hours,Upper 0,500 500,1000 1000,",
    "Initial reading (km)": "Hours,Initial~reading~(km),Status 500,100,F 1000,0,F 1500,300,S",
    "Unit": "Hours,Unit,Status 1200,hours,F 40,days,F 2000,hours,S",
}


@pytest.mark.parametrize("name", DOUBTFUL)
def test_a_column_that_may_change_the_answer_is_named(name):
    table = frame(DOUBTFUL[name])
    ages = {"time": "Hours"} if "Hours" in table else {"lower": "Lower", "upper": "Upper"}
    assert repr(name) in told(table)
    assert repr(name) in told(table, **ages)
    assert repr(name) in told(table, entry=False) or name == "Initial reading (km)"
    assert repr(name) not in told(table, **ages, ignore=name)


def test_a_name_that_looks_like_a_total_can_be_ignored(read):
    text = "Customer,Hours\nShell,410\nTotal,760\nBP,900\n"
    with pytest.raises(bt.DataError, match="ignore='Customer'"):
        read(text)
    assert read(text, ignore="Customer") == bt.LifeData([410, 760, 900])


def test_a_misspelt_column_cannot_be_ignored():
    assert "no column 'Hurs' for ignore=" in told(frame("Hours 5 7"), ignore=["Hurs"])


def test_scheduled_removals_are_named_and_can_be_read():
    table = pd.DataFrame({"Installed": "2023-01-01", "Removed": ["2023-04-01", "2023-06-01", "2024-01-01"]})
    table["Removal type"] = ["Unscheduled", "Unscheduled", "Scheduled"]
    dates = {"start": "Installed", "end": "Removed", "unit": "days"}
    assert "row 2 was read as a failure, but says 'Scheduled'" in told(table, **dates)
    codes = {"Unscheduled": True, "Scheduled": False}
    found = bt.LifeData.from_frame(table, **dates, failed="Removal type", statuses=codes)
    assert found == bt.LifeData([90, 151, 365], [1, 1, 0])


def test_a_column_that_agrees_with_the_end_dates_is_harmless():
    table = pd.DataFrame({"Installed": "2023-01-01", "Removed": ["2023-04-01", "2023-06-01", None]})
    table["Failure mode"], table["Notes"] = ["seal", "shaft", None], [None, None, "still running"]
    assert bt.LifeData.from_frame(table, unit="days", as_of="2024-01-01") == bt.LifeData([90, 151, 365], [1, 1, 0])


def test_two_readings_of_an_hour_meter_are_harmless_beside_their_difference():
    table = frame("Start,End,Hours,Status 100,510,410,F 0,760,760,F 300,1700,1400,S")
    assert bt.LifeData.from_frame(table) == bt.LifeData([410, 760, 1400], [1, 1, 0])


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (
            "Start,End,Status 100,510,F 0,760,F 300,1700,S",
            "lower='Start' and upper='End'.*entry='Start' and time='End'",
        ),
        ("Start,End 0,1200 1200,2000 2000,2900", "lower='Start'"),
        ("Start,End,Qty 45296,45400,2 45300,45455,3", "excel_dates=True"),
        ("Hours,Censor 410,1 760,1 1400,0 1400,0 1400,0", "give failed='Censor' if 1 is a failure"),
        ("Hours,Censor 410,1 760,0 1400,0", "as in JMP"),
        ("Hours,Status 410,0 760,0 1400,1 1400,1 1400,1", "give censored='Status'"),
        ("Hours,Status 410,F 760,Interval", "row 1.*needs two ages"),
        ("Lower,Upper 0,500 500,1000 1000,99999", "row 2.*write inf"),
        ("Lower~(h),Upper~(days) 0,500 500,1000", "in hours and .* in days"),
        ("Last~inspected,State,State~end~time ,F,500 500,S,900", "write 0"),
        ("Age,Unit,Status 1200,hours,F 40,cycles,F", "row 1.*cannot be converted to hours"),
        ("Hours,At~risk,Failed 100,30,2 200,20,3", "left between rows"),
        ("Hours,At~risk,Failed 100,30,2 200,29,3", "row 0.*too few"),
        ("Readout~hours,Failed,Suspended 100,2,0 200,3,20", "only found then"),
        ("Plant,Item,Hours A,P1,1200 A,P2,800 A,Subtotal,2500 B,P3,700", "row 2 is marked 'Subtotal'"),
        ("Item,Hours P1,1200 P2,800 ,2000 P3,700 P4,150 ,850", "row 2 is the sum"),
        ("Item,Hours P1,1200 P2,800 P3,700 Max,1200", "row 3 is marked 'Max'"),
        ("Serial,Hours~to~failure,Current~hours A,410,900 B,,1400", "cannot tell"),
    ],
)
def test_a_table_with_two_meanings_is_not_read_silently(text, message):
    assert re.search(message, told(frame(text)))


def test_a_mode_named_as_a_survivor_is_pointed_out():
    with pytest.warns(bt.BathtubWarning, match="'Suspended' count as failures"):
        bt.LifeData([40, 170, 300], mode=["seal", "shaft", "Suspended"])


def test_advice_on_a_status_fits_the_call():
    with pytest.raises(bt.DataError, match=r"'P'\. Write True, 1 or F for a failure"):
        bt.LifeData([40, 170], ["F", "P"])


@pytest.mark.parametrize("seed", range(40))
def test_counts_under_a_meaningless_header_are_never_lost_silently(seed):
    rng = np.random.default_rng(seed)
    rows = rng.integers(3, 30)
    ages = np.sort(rng.choice(np.arange(10, 5000), rows, replace=False))
    counts = np.append(rng.geometric(0.6, rows - 1), rng.integers(20, 500))
    table = pd.DataFrame({"Hours": ages, "Status": ["F"] * (rows - 1) + ["S"], f"q{seed}": counts})
    assert f"count='q{seed}'" in told(table[list(rng.permutation(table.columns))])
