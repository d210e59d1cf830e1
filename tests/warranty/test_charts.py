"""Nevada charts as people lay them out, and charts from dated claims."""

import datetime as dt

import bathtub as bt
import openpyxl
import pandas as pd
import pytest
from bathtub.warranty import Chart, read_chart, read_claims

ROWS = ((3, 0, 5), (2, 4), (4,))
CALENDAR = "Month,Shipped,2025-11,2025-12,2026-01\n2025-11,100,3,0,5\n2025-12,140,,2,4\n2026-01,150,,,4\n"
AGES = "Built,Units,MIS 1,MIS 2,MIS 3\nNov-25,100,3,0,5\nDec-25,140,2,4,\nJan-26,150,4,,\n"


@pytest.fixture
def read(tmp_path):
    def read(text, **options):
        (tmp_path / "chart.csv").write_text(text, encoding="utf-8")
        return read_chart(tmp_path / "chart.csv", **options)

    return read


@pytest.mark.parametrize(
    ("text", "options"),
    [
        (CALENDAR, {}),
        (AGES, {}),
        (AGES.replace("MIS ", ""), {}),
        (CALENDAR.replace("Shipped", "Units shipped to distributors and dealers in all of the regions"), {}),
        (CALENDAR.replace("Shipped", "Shipped 2025"), {}),
        (CALENDAR.replace("Shipped", "N"), {}),
        (CALENDAR.replace(",20", ",Returns 20"), {}),
        (CALENDAR.replace("2025-11", "25-Nov").replace("2025-12", "25-Dec").replace("2026-01", "26-Jan"), {}),
        (CALENDAR.replace("2025-11", "11/25").replace("2025-12", "12/25").replace("2026-01", "01/26"), {}),
        (CALENDAR.replace(",,2", ",*,2").replace(",,,4", ",n/a,x,4"), {}),
        ("Lot," + AGES.strip().replace("\n", "\nL7,"), {}),
        (CALENDAR.replace(",,2", ",0,2").replace(",,,4", ",-,-,4"), {}),
        (CALENDAR.replace(",3,0,5", ",3,,5").replace(",", ";"), {}),
        ("Ship month,Qty,1,2,3\n2025-11,100,3,0,5\n2025-12,140,,2,4\n2026-01,150,,,4\n", {}),
        ("Month,Sold,Nov 2025,Dec 2025,Jan 2026\n15/01/2026,150,,,4\n15/12/2025,140,,2,4\n15/11/2025,100,3,0,5\n", {}),
        ("Month,Shipped,1,2,3\n202511,100,3,3,8\n202512,140,2,6,\n202601,150,4,,\n", {"cumulative": True}),
        (
            "Pump returns\n\nMonth,Shipped,Nov-25,Dec-25,Jan-26,Feb-26,Total\nNov-25,100,3,0,5,,8\nDec-25,140,,2,4,,6\n"
            "Jan-26,150,,,4,,4\nTotal,390,3,2,13,,18\n",
            {},
        ),
    ],
)
def test_layouts_give_one_chart(read, text, options):
    assert read(text, **options) == Chart([100, 140, 150], ROWS, start="2025-11")


def test_frames_and_workbooks(tmp_path):
    chart, months = Chart([100, 140, 150], ROWS, start="2025-11"), pd.period_range("2025-11", periods=3, freq="M")
    table = chart.to_frame()
    assert read_chart(table) == chart
    assert read_chart(table.set_axis(months).set_axis(["shipped", *months.to_timestamp()], axis=1)) == chart
    book, days = openpyxl.Workbook(), [dt.datetime(month.year, month.month, 1) for month in months]
    book.active.append(["Month", "Shipped", *days])
    for day, units, row in zip(days, chart.shipped, ROWS, strict=True):
        book.active.append([day, units, *[None] * (3 - len(row)), *row])
    book.save(tmp_path / "chart.xlsx")
    assert read_chart(tmp_path / "chart.xlsx") == chart


def test_a_chart_that_starts_in_the_month_after_shipment_has_a_lead(read):
    chart = read("Month,Shipped,Dec,Jan,Feb\nNov,100,3,0,5\nDec,140,,2,4\nJan,150,,,4\nFeb,90,,,\n")
    assert (chart.lead, chart.returns, chart.start) == (1, (*ROWS, ()), "Nov")
    assert bt.warranty.fit(chart).forecast(1).to_frame().index[0] == "Mar"


def test_ages_from_1_that_stop_a_period_short_have_a_lead(read):
    assert read(AGES + "Feb-26,90,,,\n") == Chart([100, 140, 150, 90], [*ROWS, ()], start="2025-11", lead=1)
    assert read(AGES, as_of="2026-02") == Chart([100, 140, 150], ROWS, start="2025-11", lead=1)


@pytest.mark.parametrize("text", ['"1,800",1,2\nFeb-25,"2,000"', "1.800,1,2\nFeb-25,2.000"])
def test_counts_are_whole_so_a_mark_in_one_is_for_thousands(read, text):
    assert read(f"Month,Shipped,Jan-25,Feb-25\nJan-25,{text},,1\n").shipped == (1800, 2000)


def test_counts_written_with_three_decimals_are_not_thousands(read):
    assert read("Month,Shipped,Jan-25,Feb-25\nJan-25,18.000,1.000,0.000\nFeb-25,20.000,,1.000\n").shipped == (18, 20)


def test_running_totals_are_questioned(read):
    rows = [f"2025-{i + 1:02},900," + ",".join(str(3 * k + 3) for k in range(10 - i)) + "," * i for i in range(10)]
    text = "\n".join(["Month,Units," + ",".join(f"MIS {k}" for k in range(1, 11)), *rows])
    with pytest.warns(bt.BathtubWarning, match="may be running totals"):
        read(text)
    assert (read(text, cumulative=True).failures, read(text, cumulative=False).failures) == (165, 660)


def test_blanks_after_the_warranty_has_ended_are_expected(read):
    assert read(CALENDAR.replace("3,0,5", "3,0,"), convention="interval", limit=2).returns[0] == (3, 0, 0)


@pytest.mark.parametrize("rows", [[[3, 3, 5], [0, 2, 4], [0, 0, 4]], [[3, 3, 5], [2, 4, 0], [4, 0, 0]]])
def test_a_triangle_that_was_filled_with_zeros_is_refused(rows):
    with pytest.raises(bt.DataError, match="only fill the triangle"):
        Chart([100, 140, 150], rows)


def test_zeros_in_the_triangle_are_not_survival(read):
    text = AGES.replace("2,4,\n", "2,4,0\n").replace("4,,", "4,0,0")
    with pytest.warns(bt.BathtubWarning, match="still to come"):
        assert read(text).returns == ROWS
    assert read(text, as_of="2026-01").returns == ROWS
    assert read(text, as_of="2026-03", convention="interval", limit=3).returns[2] == (4, 0, 0)


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        (CALENDAR.replace("140", "5"), {}, "cohort 2025-12, period 2026-01: this makes 6 returns from only 5"),
        (CALENDAR.replace("150,,,4", "150,,1,4"), {}, "line 4, column '2025-12': 1 returned before shipment"),
        (CALENDAR.replace("2025-12,140,,2,4\n", ""), {}, "gap in the calendar before line 3: 2025-12 is missing"),
        (CALENDAR.replace("2026-01\n", "2026-02\n"), {}, "before column '2026-02': 2026-01 is missing"),
        (CALENDAR.replace("2025-12,140", "2025-11,140"), {}, "line 3 repeats 2025-11"),
        (CALENDAR.replace(",2,4", ",two,4"), {}, "line 3: 2025-12 is 'two'"),
        (CALENDAR.replace(",2,4", ",-2,4"), {}, "cohort 2025-12, period 2025-12"),
        (CALENDAR, {"limit": 1.5}, "cohort 2025-11, period 2026-01: 5 returned when no unit was under warranty"),
        (CALENDAR + "Total,390,3,2,14\n", {}, "marks a summary, but not of the rows above"),
        (AGES + "Feb-26,90,1,,\n", {"as_of": "2026-02"}, "the columns end at 'MIS 3'"),
        (AGES.replace("Nov-25", "Nov-25?"), {}, "line 2: Built is 'Nov-25.', which is no period like 'Dec-25'"),
        ("Month,Units,Price,1,2\n2025-01,100?,9,1,2\n2025-02,100,9,1,\n", {}, "column 'Price' is no period"),
        (AGES.replace("MIS", "Week"), {}, "'Week 1' counts weeks, but the cohorts are by month"),
        ("Month,Shipped,Jan-25,Total 2025\nJan-25,20,1,1\n", {}, "column 'Total 2025' is no period"),
        (AGES, {"as_of": "2025-12"}, "line 2, column 'MIS 3' is later than as_of"),
    ],
)
def test_a_bad_chart_names_its_cell(read, text, options, message):
    with pytest.raises(bt.DataError, match=message):
        read(text, **options)


def test_the_rows_of_a_dated_chart_all_end_in_one_period():
    with pytest.raises(bt.DataError, match="cohort 2025-12 has 1 periods"):
        Chart([100, 140], [[3, 0, 5], [2]], start="2025-11")


SHIPMENTS = {"Date": ["2025-11-03", "2025-11-20", "2025-12-01", "2026-01-09"], "Qty": [60, 40, 140, 150]}
CLAIMS = {
    "Ship date": ["2025-11-03", "2025-11-20", "2025-12-01", "2025-12-01", "2026-01-09"],
    "Claim date": ["2025-11-28", "2026-01-02", "2025-12-24", "2026-01-31", "2026-01-20"],
    "Qty": [3, 5, 2, 4, 4],
}


def test_claims_fill_the_chart_and_a_month_that_is_not_over_is_left_out():
    assert read_claims(SHIPMENTS, CLAIMS, as_of="2026-01-31") == Chart([100, 140, 150], ROWS, start="2025-11")
    chart = read_claims(SHIPMENTS, CLAIMS, as_of="2026-02-10")
    assert chart.returns == ROWS
    assert "Left out 2026-02" in chart.reading[-1]
    assert read_claims(SHIPMENTS, CLAIMS, as_of="2026-Q1", period="quarter").returns == ((5, 9), (4,))


def test_bad_claims_name_their_row():
    with pytest.raises(bt.DataError, match=r"row 0: Claim date is '2025-11-02', which is before the shipment"):
        read_claims(SHIPMENTS, CLAIMS | {"Claim date": ["2025-11-02", *CLAIMS["Claim date"][1:]]}, as_of="2026-01")
    with pytest.raises(bt.DataError, match="2025-12 is missing"):
        read_claims(pd.DataFrame(SHIPMENTS).drop(2), CLAIMS, as_of="2026-01")


def test_other_columns_of_claims_and_shipments_are_not_taken_for_counts():
    claims = {name: CLAIMS[name] for name in ("Ship date", "Claim date")}
    claims |= {"Cycle count": [9] * 5, "Fault": ["the unit does not start when the button is pressed"] * 5}
    shipments = {"Date": SHIPMENTS["Date"], "Pieces": SHIPMENTS["Qty"], "Discount": [5] * 4}
    chart = read_claims(shipments, claims, as_of="2026-01")
    assert (chart.units, chart.failures) == (390, 5)


def test_claims_are_dated_by_the_same_event_as_the_units():
    shipments = {"Build date": SHIPMENTS["Date"], "Qty": SHIPMENTS["Qty"]}
    with pytest.warns(bt.BathtubWarning, match="dated by 'Build date' but the claims by 'Ship date'"):
        read_claims(shipments, CLAIMS, as_of="2026-01")
    both = CLAIMS | {"Built": CLAIMS["Ship date"], "Ship date": CLAIMS["Claim date"]}
    assert read_claims(shipments, both, as_of="2026-01").returns == ROWS
