"""Workbooks as people keep them, and files that are not tables."""

import bz2
import datetime as dt
import gzip
import io
import lzma
import re
import zipfile

import bathtub as bt
import openpyxl
import pandas as pd
import polars as pl
import pytest

TEXT = b"Hours,Status\n410,F\n760,F\n1400,S\n"
ROWS = [["Hours", "Status"], [410, "F"], [760, "F"], [1400, "S"]]
CLEAN = bt.LifeData([410, 760, 1400], [1, 1, 0])
FAILURES = [["Serial", "Hours"], ["A", 410], ["B", 760]]
SURVIVORS = [["Serial", "Current hours"], ["C", 1400]]
JANUARY, JUNE = dt.date(2023, 1, 1), dt.date(2023, 6, 1)

each_kind = pytest.mark.parametrize("kind", ["xlsx", "xls", "ods"])


def zipped(**parts):
    with zipfile.ZipFile(content := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        for name, part in parts.items():
            archive.writestr(name, part)
    return content.getvalue()


def rewritten(path, pattern, replacement):
    with zipfile.ZipFile(path) as archive:
        parts = {name: re.sub(pattern, replacement, archive.read(name)) for name in archive.namelist()}
    path.write_bytes(zipped(**parts))
    return path


@each_kind
def test_dates_and_booleans(workbook, kind):
    path = workbook(kind, Data=[["Installed", "Removed", "Failed"], [JANUARY, JUNE, True], [JANUARY, None, False]])
    assert bt.read_life_data(path, unit="days", as_of="2024-01-01") == bt.LifeData([151, 365], [1, 0])


@each_kind
@pytest.mark.parametrize("options", [{}, {"time": "Hours"}, {"sheet": ["Failures", "Suspensions"]}])
def test_failures_and_suspensions_on_separate_sheets(workbook, kind, options):
    data = bt.read_life_data(workbook(kind, Notes=[["Ask Ann"]], Suspensions=SURVIVORS, Failures=FAILURES), **options)
    assert data == CLEAN
    assert data.reading[-1] == "Sheets not read: 'Notes'"


def test_separate_sheets_of_dates_with_modes_and_a_plan(workbook):
    failed, running = [["Installed", "Removed", "Cause"], [JANUARY, JUNE, "seal"]], [["Installed"], [JANUARY]]
    path, plan = workbook(Failed=failed, Running=running), bt.Plan(units=2, duration=365)
    found = bt.read_life_data(path, unit="days", as_of="2024-01-01", mode="Cause", plan=plan)
    assert found == bt.LifeData([151, 365], [1, 0], plan=plan, mode=["seal", None])


def test_one_of_two_sheets_is_not_read_silently(workbook):
    path = workbook(Failures=FAILURES, Suspensions=SURVIVORS)
    with pytest.warns(bt.BathtubWarning, match=r"sheet=\['Failures', 'Suspensions'\]"):
        bt.read_life_data(path, sheet="Failures")
    with pytest.warns(bt.BathtubWarning, match="censored=True"):
        bt.read_life_data(path, sheet="Suspensions")
    failures = bt.read_life_data(path, sheet="Failures", failed=True)
    assert failures + bt.read_life_data(path, sheet="Suspensions", censored=True) == CLEAN


def test_sheets_in_different_units_are_not_pooled(workbook):
    with pytest.raises(bt.DataError, match="'Failures' is in hours and sheet 'Suspensions' is in days"):
        bt.read_life_data(workbook(Failures=FAILURES, Suspensions=[["Days"], [60]]))


@pytest.mark.parametrize("rows", [SURVIVORS, [["Stand"], [1400], [1500], [1350]], [[1400], [1500], [1350]]])
def test_another_sheet_that_may_hold_units_is_named(workbook, rows):
    path = workbook(Data=FAILURES, Tabelle2=rows)
    with pytest.warns(bt.BathtubWarning, match="sheet 'Tabelle2' was not read"):
        assert bt.read_life_data(path) == bt.read_life_data(path, sheet="Data")


@each_kind
def test_harmless_and_hidden_sheets(workbook, kind):
    parts = [["Part", "Price"], ["seal", 12], ["shaft", 80], ["pump", 900]]
    path = workbook(kind, hidden=["Old"], Data=ROWS, Old=ROWS, Spares=parts, Summary=[["Beta", 1.8], ["Eta", 900]])
    assert bt.read_life_data(path) == CLEAN


@each_kind
def test_a_merged_date_covers_its_rows(workbook, kind):
    rows = [["Installed", "Removed"], [JANUARY, JUNE], [dt.date(2023, 2, 1)], [dt.date(2023, 3, 1)], [JANUARY]]
    found = bt.read_life_data(workbook(kind, merged=[(1, 3, 1, 1)], Data=rows), unit="days", as_of="2024-01-01")
    assert found == bt.LifeData([151, 120, 92, 365], [1, 1, 1, 0])


@each_kind
def test_merged_cells_that_only_make_a_row_taller(workbook, kind):
    path = workbook(kind, merged=[(1, 2, 0, 0), (1, 2, 1, 1)], Data=[*ROWS[:2], [], *ROWS[2:]])
    assert bt.read_life_data(path) == CLEAN


def test_merged_cells_with_two_meanings(workbook):
    with pytest.raises(bt.DataError, match="row 3: Qty is 5, merged"):
        bt.read_life_data(workbook(merged=[(1, 2, 1, 1)], Data=[["Hours", "Qty"], [410, 5], [760]]))
    with pytest.warns(bt.BathtubWarning, match="row 3 was read as a unit of its own"):
        bt.read_life_data(workbook(merged=[(1, 2, 0, 0)], Data=[["Hours", "Note"], [410, "seal"], [None, "leak"]]))


def test_a_header_merged_over_a_row_of_units(workbook):
    path = workbook(merged=[(0, 1, 1, 1)], Data=[["Age", "Status"], ["hours"], *ROWS[1:]])
    assert bt.read_life_data(path) == bt.read_life_data(path, time="hours") == CLEAN


@each_kind
def test_formulas_never_calculated(workbook, kind):
    rows = [["Installed", "Removed"], [JANUARY, "=A2+100"], [JANUARY, JUNE]]
    with pytest.raises(bt.DataError, match="row 2: Removed is a formula with no stored value"):
        bt.read_life_data(workbook(kind, Data=rows), unit="days", as_of="2024-01-01")


def test_formulas_with_a_zero_in_place_of_their_results(workbook):
    rows = [["Hours", "Censored"], *([hours, f"=IF(A{i}>1000,1,0)"] for i, hours in enumerate([410, 760, 1400], 2))]
    path = rewritten(workbook(Data=rows), rb"</f><v ?(/>|></v>)", b"</f><v>0</v>")
    with pytest.raises(bt.DataError, match="row 2: Censored is a formula with no stored value"):
        bt.read_life_data(path)
    assert bt.read_life_data(rewritten(path, rb"(A4&gt;1000,1,0\)</f><v>)0", rb"\g<1>1")) == CLEAN


@pytest.mark.parametrize("cell", ["XFD1", "XFD3", "XFD1048576", "H40"])
def test_a_stray_cell(workbook, cell):
    book = openpyxl.load_workbook(path := workbook(Data=ROWS))
    book.active[cell] = "note"
    book.save(path)
    assert bt.read_life_data(path) == CLEAN


def test_numbers_beside_and_below_the_table_are_named(workbook):
    with pytest.warns(bt.BathtubWarning, match="beside the table from row 5"):
        bt.read_life_data(workbook(Data=[*ROWS, [None, None, None, 1500], [None, None, None, 1600]]))


@pytest.mark.parametrize("installed", ["25-JAN-72", "25JAN72", "Jan 25, 72", "25/01/72"])
def test_two_digit_years_are_1969_to_2068(installed):
    frame = pd.DataFrame({"Installed": [installed], "Removed": ["04-JUN-03"]})
    assert bt.LifeData.from_frame(frame, unit="days").total_time == (dt.date(2003, 6, 4) - dt.date(1972, 1, 25)).days


def test_day_numbers_on_request(read):
    text = "Installed,Removed\n45292,45392.5\n45292,\n"  # 45292 is 1 January 2024.
    with pytest.raises(bt.DataError, match="excel_dates=True"):
        read(text, unit="days", as_of="2024-12-31")
    assert read(text, unit="days", as_of="2024-12-31", excel_dates=True) == bt.LifeData([100.5, 365], [1, 0])


def test_a_workbook_that_counts_from_1904(workbook):
    book = openpyxl.load_workbook(path := workbook(Data=[["Installed", "Removed"], [43830, None], [JANUARY, JUNE]]))
    book.epoch = openpyxl.utils.datetime.CALENDAR_MAC_1904
    book.save(path)
    found = bt.read_life_data(path, unit="days", as_of="2024-12-31", excel_dates=True)
    assert found == bt.LifeData([365, 151], [0, 1])


def test_units_are_converted_as_asked(read):
    assert read("Age,Unit\n36,hours\n2,days\n", unit="days") == read("Age\n36 h\n2 d\n", unit="days")
    assert read("Age,Unit\n36,hours\n2,days\n", unit="days") == bt.LifeData([1.5, 2])
    assert "Ages are in hours" in read("Age,Unit\n36,hours\n2,days\n").reading


@pytest.mark.parametrize("pack", [gzip.compress, bz2.compress, lzma.compress, lambda text: zipped(life=text)])
def test_compressed_files(read, workbook, pack):
    assert read(pack(TEXT)) == read(pack(workbook(Data=ROWS).read_bytes())) == CLEAN
    with pytest.raises(bt.DataError, match="compressed, but damaged"):
        read(pack(TEXT)[:-12])


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (pd.DataFrame({"hours": [5]}).to_parquet(), "Parquet.*read_parquet"),
        (b"%PDF-1.7\n", "PDF"),
        (b"<html><table><tr><td>Hours</td></tr></table>", "web page"),
        (b'[{"hours": 5}]', "JSON"),
        (b"\x28\xb5\x2f\xfd" + TEXT, "compressed archive"),
        (bytes(range(256)) * 4, "binary"),
        (bytes(1000), "binary"),
        (zipped(a=TEXT, b=TEXT), "zip archive of 2 files"),
    ],
    ids=lambda given: given if isinstance(given, str) else "",
)
def test_other_files_are_named_for_what_they_are(read, content, message):
    with pytest.raises(bt.DataError, match=message):
        read(content)


def test_a_column_that_is_not_read_may_have_any_type():
    others = {"id": pl.Series([71, 72, 73], dtype=pl.Int128), "tags": [[1], [2, 3], []], "at": [dt.time(8)] * 3}
    assert bt.LifeData.from_frame(pl.DataFrame({"Hours": [410, 760, 1400], "Status": [*"FFS"], **others})) == CLEAN


def test_a_workbook_that_repeats_a_cell_past_the_limit(workbook):
    path = rewritten(
        workbook("ods", Data=ROWS), b"<table:table-row>", b'<table:table-row table:number-rows-repeated="99999999">'
    )
    with pytest.raises(bt.LimitError, match=r"returns\.ods: it has more than 30 million cells"):
        bt.read_life_data(path)


def test_a_workbook_that_unpacks_past_the_limit(workbook):
    content = bytearray((path := workbook(Data=ROWS)).read_bytes())
    size = content.rindex(b"PK\x01\x02") + 24
    content[size : size + 4] = (2 * 10**9).to_bytes(4, "little")
    path.write_bytes(content)
    with pytest.raises(bt.LimitError, match="when unpacked"):
        bt.read_life_data(path)


def test_text_past_the_limit_on_columns(read):
    with pytest.raises(bt.LimitError, match="16384 columns"):
        read("hours" + "," * 20_000 + "\n5\n")


def test_a_damaged_xls_prints_nothing(workbook, capfd):
    path = workbook("xls", Data=[["Hours", "Status"], [410, "F"], [760, "S"]])
    # The flags of the shared string "F" now promise fields that its record does not hold.
    path.write_bytes(path.read_bytes().replace(b"Status\x01\x00\x00F", b"Status\x01\x00\xffF"))
    with pytest.raises(bt.DataError, match="a record is out of range"):
        bt.read_life_data(path)
    assert capfd.readouterr().err == ""
