"""Life tables as other programs and published books lay them out."""

import io
from math import inf

import bathtub as bt
import pandas as pd
import polars as pl
import pytest


def ends(*rows):
    return bt.LifeData.from_intervals(*zip(*rows, strict=True))


def table(header, rows):
    return "\n".join([header, *rows.split()]) + "\n"


PLAIN = bt.LifeData([410, 760, 1400, 1400], [1, 1, 0, 0])
GROUPED = bt.LifeData([410, 760, 1150, 1400], [1, 1, 1, 0], [2, 1, 3, 94])
INSPECTED = ends((0, 500, 4), (500, 1000, 6), (1000, 1500, 9), (1500, inf, 41))
FOUR_KINDS = ends((410, 410, 1), (0, 500, 1), (500, 900, 1), (1400, inf, 1))
WITHDRAWN = ends((100, 100, 2), (100, inf, 1), (200, 200, 3), (400, 400, 1), (400, inf, 20))
BY_STATE = "4,0,F,500 6,500,F,1000 9,1000,F,1500 41,1500,S,1500"
WEIBULL_PLUS = "Number in State,Last Inspected (hr),State F or S,State End Time (hr)"

LAYOUTS = {
    "Weibull++ intervals": (table(WEIBULL_PLUS, BY_STATE), INSPECTED),
    "Weibull++ subsets": (
        table(
            "Number in State,Last Inspected,State F or S,State End Time,Subset ID 1",
            "4,0,F,500,A 6,500,F,1000,B 9,1000,F,1500,A 41,,S,1500,",
        ),
        INSPECTED,
    ),
    "Weibull++ survivors last inspected earlier": (table(WEIBULL_PLUS, BY_STATE.replace("41,1500", "41,0")), INSPECTED),
    "Weibull++ times": (table("State F or S,Time to F or S (hr),Subset ID", "F,410, F,760, S,1400, S,1400,"), PLAIN),
    "Weibull++ groups": (table("Number in Group,State,Time", "2,F,410 1,F,760 3,F,1150 94,S,1400"), GROUPED),
    "Weibull++ failures": (table("Time Failed (hr),Subset ID", "410,1 760,2 900,1"), bt.LifeData([410, 760, 900])),
    **{
        f"Minitab with {mark!r}": (
            table("Start,End,Frequency", f"{mark},500,4 500,1000,6 1000,1500,9 1500,{mark},41"),
            INSPECTED,
        )
        for mark in ("*", "", ".", "NA")
    },
    "Minitab with no frequency": (table("Start,End", "410,410 *,500 500,900 1400,*"), FOUR_KINDS),
    "Minitab with no open end": (
        table("Start,End,Count", "12000,24000,3 24000,36000,5 36000,48000,9"),
        ends((12000, 24000, 3), (24000, 36000, 5), (36000, 48000, 9)),
    ),
    "Minitab F and C": (table("Hours,Censor,Freq", "410,F,2 760,F,1 1150,F,3 1400,C,94"), GROUPED),
    "Minitab unnamed": (table("Hours,C2", "410,F 760,F 1400,C 1400,C"), PLAIN),
    "JMP": (table("Time,Censor,Freq", "410,0,2 760,0,1 1150,0,3 1400,1,94"), GROUPED),
    "JMP intervals": (table("Start Time,End Time,Count", ",500,4 500,1000,6 1000,1500,9 1500,,41"), INSPECTED),
    "SAS": (table("Obs,lifetime,censor", "1,410,0 2,760,0 3,1400,1 4,1400,1"), PLAIN),
    "SAS intervals": (table("t1,t2,f", ".,500,4 500,1000,6 1000,1500,9 1500,.,41"), INSPECTED),
    "codes in the header": (table("Hours,Censor (0=censored; 1=failed)", "410,1 760,1 1400,0 1400,0"), PLAIN),
    "one code in the header": (table("Hours,Status (1 = running)", "410,0 760,0 1400,1 1400,1"), PLAIN),
    "four statuses": (
        table("Lower,Upper,Censoring", "410,410,Failed 0,500,Left 500,900,Interval 1400,1400,Right"),
        FOUR_KINDS,
    ),
    "four statuses with blanks": (
        table("Hours Lower,Hours Upper,Type", "410,,Failed ,500,Left 500,900,Interval 1400,,Right"),
        FOUR_KINDS,
    ),
    "four statuses and a second time": (
        table("time,time2,status", "410,,exact 500,,left 500,900,interval 1400,,right"),
        FOUR_KINDS,
    ),
    "left and right with one age": (
        table("Hours,Censoring Indicator,Count", "500,Left,4 500,Right,49 410,Failed,1"),
        ends((0, 500, 4), (500, inf, 49), (410, 410, 1)),
    ),
    "number failed": (
        table("Lower,Upper,Number failed", "0,500,4 500,1000,6 1000,1500,9"),
        ends((0, 500, 4), (500, 1000, 6), (1000, 1500, 9)),
    ),
    "an empty lower end": (table("Lower,Upper,Count", ",500,4 500,1000,6 1000,1500,9 1500,inf,41"), INSPECTED),
    "from and to": (table("From (h),To (h),Failures", "0,500,4 500,1000,6 1000,1500,9 1500,,41"), INSPECTED),
    "two counts": (table("Hours,Failures,Suspensions", "100,2,1 200,3,0 400,1,20"), WITHDRAWN),
    "two counts with blanks": (table("Time,Number failed,Number censored", "100,2,1 200,3, 400,1,20"), WITHDRAWN),
    "two counts headed as flags": (table("Month,Failed,Censored", "100,2,1 200,3,0 400,1,20"), WITHDRAWN),
    "two counts in intervals": (table("Start,End,Failed,Survived", "0,500,4,0 500,1000,6,0 1000,1500,9,41"), INSPECTED),
    "survivors that are left": (
        table("From,To,Failed,Surviving", "0,500,4,56 500,1000,6,50 1000,1500,9,41"),
        INSPECTED,
    ),
    "numbers at risk": (table("Lower,Upper,At risk,Deaths", "0,500,60,4 500,1000,56,6 1000,1500,50,9"), INSPECTED),
    "a Kaplan-Meier table": (table("time,n.risk,n.event,n.censor", "100,27,2,1 200,24,3,0 400,21,1,20"), WITHDRAWN),
    "two lists": (table("Failures,Suspensions", "410,1400 760,1400"), PLAIN),
    "two lists of unequal length": (
        table("Failure times (h),Right censored (h)", "410,1400 760, 900,"),
        bt.LifeData.from_failures([410, 760, 900], [1400]),
    ),
    "an age in one column or the other": (
        table("Serial,Hours at failure,Current hours", "A,410, B,,1400 C,760, D,,1400"),
        PLAIN,
    ),
    "mixed units": (
        table("Age,Unit,Status", "1200,hours,F 40,days,F 2000,h,S 90,d,S"),
        bt.LifeData([1200, 960, 2000, 2160], [1, 1, 0, 0]),
    ),
    "a row of units": (table("Age,Quantity,Status", "hours,pcs,F/S 410,2,F 760,1,F 1150,3,F 1400,94,S"), GROUPED),
    "a row of units in brackets": (table("Laufzeit,Status", "[h], 410,F 760,F 1400,S 1400,S"), PLAIN),
    "another unit of life": (table("Kilocycles,Status", "410,F 760,F 1400,S 1400,S"), PLAIN),
    "a header that starts with a number": (
        table("100 Hours,Censoring Indicator,Count", "410,Failed,2 760,Failed,1 1150,Failed,3 1400,Right,94"),
        GROUPED,
    ),
    "Weibull++ intervals of failures": (
        table("Last Inspected (hr),Time Failed (hr)", "0,500 500,900"),
        ends((0, 500, 1), (500, 900, 1)),
    ),
    "two counts of 0 and 1": (
        table("Time,Failed,Suspended", "100,1,0 200,1,1 300,0,1"),
        bt.LifeData([100, 200, 200, 300], [1, 1, 0, 0]),
    ),
    "a row of dashes": (table("Hours,Status", "-,- 410,F 760,F 1400,S 1400,S"), PLAIN),
    "two counts with dashes": (table("Hours,Failures,Suspensions", "100,2,1 200,3,- 400,1,20"), WITHDRAWN),
    "another language": (table("Durée,Status", "410,F 760,F 1400,S 1400,S"), PLAIN),
    "a subtotal in the second column": (
        table("Plant,Equipment,Hours", "A,P-1,1200 A,P-2,800 A,Subtotal,2000 B,P-3,700 B,P-4,1100 C,P-5,1000"),
        bt.LifeData([1200, 800, 700, 1100, 1000]),
    ),
    "subtotals marked with stars": (
        table(
            ",Plant,Equipment,Hours",
            ",1,P1,1200 ,1,P2,800 ,1,P5,950 *,1,,2950 ,2,P3,700 ,2,P4,1100 *,2,,1800 **,,,4750",
        ),
        bt.LifeData([1200, 800, 950, 700, 1100]),
    ),
    "a total of counts": (table("Hours,Status,Qty", "410,F,2 760,F,1 1150,F,3 1400,S,94 Total,,100"), GROUPED),
    "an average": (table("Serial,Hours", "A,410 B,760 Total,1170 Average,585"), bt.LifeData([410, 760])),
}


@pytest.mark.parametrize("layout", LAYOUTS)
def test_each_layout_is_read_unaided(read, layout):
    text, right = LAYOUTS[layout]
    assert read(text) == right


@pytest.mark.parametrize("parse", [pd.read_csv, pl.read_csv])
@pytest.mark.parametrize("layout", LAYOUTS)
def test_each_layout_is_read_from_a_frame(layout, parse):
    text, right = LAYOUTS[layout]
    assert bt.LifeData.from_frame(parse(io.BytesIO(text.encode()))) == right


@pytest.mark.parametrize("kind", ["xlsx", "xls", "ods"])
@pytest.mark.parametrize("layout", LAYOUTS)
def test_each_layout_is_read_from_a_workbook(workbook, layout, kind):
    text, right = LAYOUTS[layout]
    rows = [[int(cell) if cell.isdigit() else cell or None for cell in line.split(",")] for line in text.splitlines()]
    assert bt.read_life_data(workbook(kind, Data=[["Pump returns"], [], *rows])) == right


@pytest.mark.parametrize(
    "named",
    [
        {"lower": "Last Inspected (hr)", "upper": "State End Time (hr)"},
        {"time": "State End Time (hr)"},
        {"upper": "State End Time (hr)"},
        {"lower": "Last Inspected (hr)"},
        {"failed": "State F or S"},
        {"count": "Number in State"},
    ],
)
def test_naming_some_columns_leaves_the_others_in_use(read, named):
    assert read(table(WEIBULL_PLUS, BY_STATE), **named) == INSPECTED


@pytest.mark.parametrize(
    "named", [{"time": "Hours"}, {"failed": "Failures"}, {"count": "Failures"}, {"censored": "Suspensions"}]
)
def test_naming_one_of_two_counts_leaves_the_other_in_use(read, named):
    assert read(LAYOUTS["two counts"][0], **named) == WITHDRAWN


@pytest.mark.parametrize("cell", ["inf", "n/a", "2.5", "about"])
@pytest.mark.parametrize("layout", ["Minitab with '*'", "Weibull++ groups", "Minitab F and C", "number failed"])
def test_one_bad_count_does_not_drop_the_others(read, layout, cell):
    frame = pd.read_csv(io.StringIO(LAYOUTS[layout][0]), dtype=str)
    name = next(name for name in frame if name.startswith(("Freq", "Number")))
    frame.loc[1, name] = cell
    with pytest.raises(bt.DataError, match=f"line 3|'{name}'"):
        read(frame.to_csv(index=False))


def test_counts_and_lists_under_any_header(read):
    assert read(table("Hours,a,b", "100,2,1 200,3,0 400,1,20"), failures="a", survivors="b") == WITHDRAWN
    assert read(table("a,b", "410,1400 760,1400"), failures="a", survivors="b") == PLAIN


def test_own_codes_for_each_kind_of_censoring(read):
    codes = {1: True, 2: "left", 3: "interval", 0: False}
    text = table("lower,upper,event", "410,,1 500,,2 500,900,3 1400,,0")
    assert read(text, statuses=codes) == FOUR_KINDS


def test_an_empty_cell_may_be_a_code(read):
    text = table("Hours,Failure mode", "410,seal 760,shaft 1400, 1400,")
    assert read(text, failed="Failure mode", statuses={"seal": True, "shaft": True, "": False}) == PLAIN


@pytest.mark.parametrize(
    ("text", "ages"),
    [
        ("410\n760.5\n1150\n", [410, 760.5, 1150]),
        ("410\r\n760,5\r\n1150", [410, 760.5, 1150]),
        ("Pump lives\n\n410\n760\n", [410, 760]),
        ("410\n", [410]),
    ],
)
def test_a_bare_list_of_ages(read, text, ages):
    assert read(text) == bt.LifeData(ages)


def test_columns_with_no_header(read, workbook):
    assert read("410,F\n760,F\n1400,S\n1400,S\n") == PLAIN
    assert read("410;1\n760;1\n1400;0\n1400;0\n", time="column 1", failed="column 2") == PLAIN
    assert bt.read_life_data(workbook(Data=[[410], [760]])) == bt.LifeData([410, 760])
    with pytest.raises(bt.DataError, match="row 3 holds data"):
        bt.read_life_data(workbook(Data=[[], [], [410, 7], [760, 9]]))
    with pytest.raises(bt.DataError, match='decimal=","'):
        read("410,5\n760,25\n")
    assert read("410,5\n760,25\n", decimal=",") == bt.LifeData([410.5, 760.25])


@pytest.mark.parametrize("text", ["410\nn/a\n760\n", "41O\n760\n900\n", "410\n760\nn/a\n", "410 760 900\n"])
def test_a_bad_cell_in_a_bare_list_is_not_taken_for_its_header(read, text):
    with pytest.raises(bt.DataError):
        read(text)


UNITS = pd.DataFrame({"Hours": [410, 760] + [1400] * 80, "Status": ["F", "F"] + ["S"] * 80})
BY = UNITS.groupby(["Hours", "Status"])


@pytest.mark.parametrize(
    "grouped",
    [
        BY.size(),
        BY.size().to_frame(),
        BY.size().reset_index(),
        BY.size().reset_index(name="n"),
        BY.size().unstack(),
        BY.size().unstack(fill_value=0),
        UNITS.groupby(["Hours", "Status"], as_index=False).size(),
        UNITS.value_counts(sort=False),
        pd.crosstab(UNITS.Hours, UNITS.Status),
    ],
)
def test_grouping_keeps_every_unit(grouped, read):
    right = bt.LifeData([410, 760, 1400], [1, 1, 0], [1, 1, 80])
    assert bt.LifeData.from_frame(grouped) == right
    assert read(grouped.to_csv()) == right


def test_stresses_follow_their_rows_through_two_counts():
    wide = pd.DataFrame({"Hours": [900, 2000, 300, 700], "Failed": [2, 1, 4, 3], "Suspended": [0, 9, 0, 2]})
    wide["oven"] = [85, 85, 125, 125]
    long = bt.LifeData([900, 2000, 2000, 300, 700, 700], [1, 1, 0, 1, 1, 0], [2, 1, 9, 4, 3, 2])
    fits = [
        bt.accelerated.fit(data, bt.accelerated.Arrhenius, temperature=bt.accelerated.celsius(oven))
        for data, oven in [(wide, "oven"), (long, [85] * 3 + [125] * 3)]
    ]
    assert fits[0]["activation_energy"].value == fits[1]["activation_energy"].value


def test_the_repr_says_what_was_read_as_what(read):
    data = read("Pumps\nSerial,Hours,Censor,Freq\nA,410,0,2\nB,1400,1,8\nTotal,,,10\n")
    assert repr(data).splitlines() == [
        "LifeData: 10 units (2 failed, 8 still working)",
        "Read 'Hours' as ages, 'Censor' as status (0 = failed, 1 = still working), 'Freq' as counts",
        "Not used: 'Serial'",
        "Skipped as a title: the text above line 2",
        "Skipped as totals: line 5",
    ]
    assert data.reading == tuple(repr(data).splitlines()[1:])
