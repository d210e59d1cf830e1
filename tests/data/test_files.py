"""Life data from files as people save them."""

import datetime as dt
import zipfile

import bathtub as bt
import pytest

TEXT = "hours,status,count\n410.5,F,1\n1760,F,2\n12400,S,7\n"
ROWS = [["hours", "status", "count"], [410.5, "F", 1], [1760, "F", 2], [12400, "S", 7]]
CLEAN = bt.LifeData([410.5, 1760, 12400], [True, True, False], [1, 2, 7])
START, END = dt.date(2024, 1, 5), dt.date(2024, 3, 24)


def with_sheet_text(path, old, new):
    """As a program other than openpyxl would have written it."""
    with zipfile.ZipFile(path) as archive:
        parts = {name: archive.read(name) for name in archive.namelist()}
    assert old in parts["xl/worksheets/sheet1.xml"]
    with zipfile.ZipFile(path, "w") as archive:
        for name, part in parts.items():
            archive.writestr(name, part.replace(old, new))
    return path


FORMS = {
    "plain": TEXT,
    "crlf": TEXT.replace("\n", "\r\n"),
    "cr": TEXT.replace("\n", "\r"),
    "no last newline": TEXT.strip(),
    "tabs": TEXT.replace(",", "\t"),
    "bars": TEXT.replace(",", "|"),
    "semicolons": TEXT.replace(",", ";"),
    "sep line": "sep=:\n" + TEXT.replace(",", ":"),
    "decimal comma": TEXT.replace(",", ";").replace(".", ","),
    "quoted decimal comma": TEXT.replace("410.5", '"410,5"'),
    "thousands commas": TEXT.replace("12400", '"12,400"'),
    "thousands points": "hours;status;count\n410,5;F;1\n1.760;F;2\n12.400,00;S;7\n",
    "thousands spaces": TEXT.replace("12400", "12 400").replace("1760", "1\u202f760"),
    "thousands apostrophes": TEXT.replace("12400", "12'400").replace("1760", "1\u2019760"),
    "exponents": TEXT.replace("12400", "1.24E+04"),
    "numeric statuses": "hours;failed;count\n410,5;1,0;1\n1760;1E+00;2\n12400;0,00;7\n",
    "title rows": "Pump returns; by hours, 2024\nUnit,hours\nUnits tested,10\n\n" + TEXT,
    "padded title": "Hours,,\n,,\n" + TEXT,
    "empty rows": "\n" + TEXT.replace("\n1", "\n\n,,\n  \n1") + "\n\n",
    "untidy headers": TEXT.replace("hours,status,count", " HOURS , Status\xa0,Count "),
    "spaces after commas": TEXT.replace(",", ", ").replace("F", '"F" '),
    "trailing commas": TEXT.replace("\n", ",\n").replace("count,", "count"),
    "empty first column": "".join(f",{line}\n" for line in TEXT.split()),
    "line break in a note": 'note,hours,status,count\n"seal, then\nshaft",410.5,F,1\n5" pipe,1760,F,2\n,12400,S,7\n',
    "code page": ("Rückläufer\n" + TEXT.replace("12400", "12\xa0400")).encode("cp1252"),
    "double-byte code page": ("故障表\n" + TEXT).encode("cp932"),
    **{name: TEXT.encode(name) for name in ("utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32")},
    "utf-16-be with a mark": ("\ufeff" + TEXT).encode("utf-16-be"),
}


@pytest.mark.parametrize("form", FORMS)
def test_each_form_gives_the_clean_result(read, form):
    assert read(FORMS[form]) == CLEAN
    assert read(FORMS[form], time="hours") == CLEAN


@pytest.mark.parametrize(
    ("text", "point", "comma"),
    [
        ('hours,status\n"1,234",F\n', [1234], [1.234]),
        ("hours;status\n1.234;F\n", [1.234], [1234]),
        ("hours\n410\n1,234\n", [410, 1234], [410, 1.234]),
        ("hours,status\n410,F\n1.150,F\n", [410, 1.15], [410, 1150]),
    ],
)
def test_decimal_resolves_an_ambiguous_number(read, text, point, comma):
    with pytest.raises(bt.DataError, match=r"line \d: hours is .* ambiguous.*decimal="):
        read(text)
    assert read(text, decimal=".") == bt.LifeData(point)
    assert read(text, decimal=",") == bt.LifeData(comma)


@pytest.mark.parametrize(
    ("text", "age"),
    [("hours,status\n1.234,F", 1.234), ("hours\n12,5", 12.5), ("hours\n0,125", 0.125), ("km\n1,234,567", 1234567)],
)
def test_a_number_that_can_mean_only_one_thing(read, text, age):
    assert read(text) == bt.LifeData([age])


def test_labels_in_a_code_page_need_its_name(read):
    content = "hours,site\n5,Łódź\n".encode("cp1250")
    with pytest.raises(bt.DataError, match=r"line 2.*encoding="):
        read(content, group="site")
    assert read(content, group="site", encoding="cp1250") == bt.LifeData([5], group=["Łódź"])
    with pytest.raises(bt.DataError, match=r"no column 'часы'.*encoding="):
        read("часы\n5\n".encode("cp1251"), time="часы")


def test_a_stated_delimiter(read):
    assert read(TEXT.replace(",", "  "), delimiter=" ") == CLEAN


@pytest.mark.parametrize(
    "spelling",
    [
        *["%Y-%m-%d", "%Y/%m/%d", "%Y%m%d", "%d/%m/%Y", "%m/%d/%Y", "%d.%m.%Y", "%m/%d/%y", "%d-%b-%y", "%d %B %Y"],
        *["%b %d, %Y", "%Y-%m-%dT08:00:00.000", "%m/%d/%Y 8:00 PM", "%a, %d %b %Y 08:00:00 GMT"],
    ],
)
def test_date_spellings(read, spelling):
    assert read(f'start,end\n"{START:{spelling}}","{END:{spelling}}"\n', unit="days") == bt.LifeData([79])


def test_dayfirst_resolves_an_ambiguous_date(read):
    text = "start,end\n01/01/2025,03/04/2025\n"
    with pytest.raises(bt.DataError, match=r"line 2: end .* 3 April 2025 or 4 March 2025; give dayfirst="):
        read(text, unit="days")
    assert read(text, unit="days", dayfirst=True) == bt.LifeData([92])
    assert read(text, unit="days", dayfirst=False) == bt.LifeData([62])
    assert read("start,end\n2025-01-02,03/04/2025\n", unit="days", dayfirst=True) == bt.LifeData([91])


def test_durations_as_text(read):
    assert read("age\n36:30:00\n2 days 01:00:00\n3 days\n", unit="hours") == bt.LifeData([36.5, 49, 72])


def test_a_saved_frame_is_read_back(tmp_path):
    data = bt.LifeData([5.125, 7, 9], [1, 1, 0], [1, 2, 3], [0, 1, 0], mode=["a", "b", None], group=[1, 2, 1])
    data.to_frame().to_csv(tmp_path / "data.csv", index=False)
    data.to_frame().to_excel(tmp_path / "data.xlsx", index=False)
    assert bt.read_life_data(tmp_path / "data.csv") == bt.read_life_data(tmp_path / "data.xlsx") == data


@pytest.mark.parametrize(
    ("content", "options", "message"),
    [
        ("", {}, "empty"),
        ("hours,status\n", {}, "no data below the header"),
        ("410,3,F\n760,5,S\n", {}, "line 1 holds data"),
        ("410,F,1\n" + TEXT, {}, "line 1 looks like data"),
        ("A1,410\nserial,hours\nZ1,760\n", {}, "line 1 looks like data"),
        ("hours\n5,1\n6,0\n", {}, "line 2.*status with no header"),
        ("Pumps\n\na;b\n1;2\n", {}, "time=.*The columns are 'a', 'b'"),
        ("Pumps\n\n" + TEXT, {"time": "age"}, "the columns are 'hours', 'status', 'count'"),
        ("hours,hours\n1,2\n", {}, "2 columns are named"),
        (TEXT + "Total,,12\n", {}, "line 5: 'Total' marks a summary"),
        ("serial,hours\nA,5\nLot 1 total,9\nB,7\n", {}, "line 3.*summary"),
        ("serial,hours\nA,5\nB,7\nAverage,8\n", {}, "line 4.*summary"),
        (TEXT + "Checked by Ann\n", {}, "line 5 is ragged"),
        (TEXT + "5,F\n", {}, "line 5 is ragged"),
        (TEXT + "1,234,F,1\n", {}, "line 5 is ragged"),
        ("hours,note\n410,\n1,234,\n", {}, "line 3 is ragged"),
        (TEXT + "\n" + TEXT, {}, "line 6"),
        ('hours,note\n5,"bent\n6,\n7,\n', {}, "line 2: a quote is opened and never closed"),
        ('hours,note\n5,"bent\n6,pipe 2"\n7,\n', {}, "line 2: a quote is not closed until line 3"),
        ('Title\n\nhours,note\n5,"a\nb"\n\n,c\n', {"failed": True}, "line 7: hours is missing"),
        ('hours\n5\n""\n7\n', {}, "line 3: hours is missing"),
        (TEXT.replace("1760", "n/a"), {}, "line 3: hours is 'n/a', which is not a number"),
        (TEXT.replace("1760", "10²"), {}, "line 3.*not a number"),
        (TEXT.replace("1760", "17 60"), {}, "line 3.*not a number"),
        (TEXT.replace("1760", '"17,6"'), {}, "line 3.*does not agree with that of '410.5'"),
        (TEXT.replace(",2\n", ",2.5\n"), {}, "line 3: count is 2.5"),
        (TEXT, {"decimal": ","}, 'line 2.*decimal=","'),
        (TEXT, {"decimal": ";"}, "decimal= must be"),
        (TEXT, {"delimiter": ";;"}, "one character"),
        (TEXT, {"encoding": "klingon"}, "not a known encoding"),
        (TEXT, {"sheet": "Data"}, "only to xlsx"),
        (TEXT.encode("utf-8-sig") + b"\xff,F,1\n", {}, "line 5 is not valid utf-8"),
        ("start,end\n25/01/2025,03/25/2025\n", {"unit": "days"}, "line 2: end.*does not agree"),
        ("start,end\n24/01/15,25/03/14\n", {"unit": "days"}, "ambiguous"),
        ("start,end\n45296,45400\n", {"unit": "days"}, "Excel's day number"),
        (b"\xd0\xcf\x11\xe0 and so on", {}, r"old \.xls"),
        (b"PK\x03\x04 and so on", {}, "damaged"),
    ],
)
def test_nothing_is_dropped_or_misread_silently(read, content, options, message):
    with pytest.raises(bt.DataError, match=rf"returns\.csv: .*{message}"):
        read(content, **options)


def test_a_total_without_a_label_is_pointed_out(read):
    with pytest.warns(bt.BathtubWarning, match="line 6 is the sum"):
        assert read("hours\n11\n23\n37\n41\n112\n").units == 5


def test_a_workbook_with_a_title_an_offset_and_notes(workbook):
    rows = [
        ["Pump returns"],
        [],
        *([None, *row] for row in ROWS[:2]),
        [],
        [None, " 1,760 ", "f", "2.0", None, "see memo"],
    ]
    assert bt.read_life_data(workbook(Notes=[["Ask Ann"]], Data=[*rows, [None, *ROWS[3]]])) == CLEAN


def test_sheet_chooses_between_tables(workbook):
    path = workbook(Old=ROWS[:2], New=ROWS)
    assert bt.read_life_data(path, sheet="new") == bt.read_life_data(path, sheet=1) == CLEAN
    for sheet in (None, "Other", 2):
        with pytest.raises(bt.DataError, match="sheet= as one of 'Old', 'New'"):
            bt.read_life_data(path, sheet=sheet)


def test_date_and_duration_cells(workbook):
    path = workbook(Data=[["Installed", "Removed"], [START, END], [START, None]])
    assert bt.read_life_data(path, unit="days", as_of="2024-04-14") == bt.LifeData([79, 100], [True, False])
    assert bt.read_life_data(workbook(Data=[["age"], [dt.timedelta(hours=36)]]), unit="hours") == bt.LifeData([36])


def test_dates_that_a_spreadsheet_half_converted_are_pointed_out(workbook):
    path = workbook(Data=[["start", "end"], [START, END], ["25/01/2024", END]])
    with pytest.warns(bt.BathtubWarning, match="swapped"):
        assert bt.read_life_data(path, unit="days").units == 2


@pytest.mark.parametrize(
    ("row", "message"),
    [
        (["=A2*2", "F", 1], "hours is a formula with no stored value"),
        (["#DIV/0!", "F", 1], "hours is the error #DIV/0!"),
        ([None, "F", 1], "hours is missing"),
        ([START, "F", 1], "not a number"),
        (["Total", None, 12], "summary"),
    ],
)
def test_a_bad_cell_names_its_sheet_and_row(workbook, row, message):
    with pytest.raises(bt.DataError, match=f"sheet 'Data': row 6: .*{message}"):
        bt.read_life_data(workbook(Data=[*ROWS, [], row]))


def test_a_formula_gives_its_stored_value(workbook):
    path = workbook(Data=[*ROWS[:3], ["=6200*2", "S", 7]])
    assert bt.read_life_data(with_sheet_text(path, b"</f><v />", b"</f><v>12400</v>")) == CLEAN


def test_a_formula_that_gives_empty_text_is_an_empty_cell(workbook):
    path = workbook(Data=[*ROWS, ['=""']])
    assert bt.read_life_data(with_sheet_text(path, b'<c r="A5">', b'<c r="A5" t="str">')) == CLEAN


def test_rows_past_a_wrongly_recorded_size_are_read(workbook):
    assert bt.read_life_data(with_sheet_text(workbook(Data=ROWS), b'ref="A1:C4"', b'ref="A1:B2"')) == CLEAN
