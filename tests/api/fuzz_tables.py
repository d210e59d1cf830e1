"""Tables and workbooks with random headers, cells and damage, for api.fuzz."""

import datetime as dt
import gzip
import io
import random
import re
import tempfile
import zipfile
import zlib
from functools import cache
from pathlib import Path

import bathtub as bt
from data.conftest import write_ods, write_xls, write_xlsx

DAY = dt.date(2024, 3, 25)
TABLES = [
    "Hours,Status,Qty|410.5,F,1|1760,F,2|12400,S,7|Total,,10",
    "Number in State,Last Inspected,State F or S,State End Time|4,0,F,500|6,500,F,1000|41,1000,S,1000",
    "Start,End,Frequency|*,500,4|500,1000,6|1000,*,41",
    "Lower,Upper,Censoring|410,,Failed|,500,Left|500,900,Interval|1400,,Right",
    "Time,At risk,Failed,Censored|100,27,2,1|200,24,3,0|400,21,1,20",
    "Failures,Suspensions|410,1400|760,",
    "Age,Unit,Censor|hours,,|36,h,0|2,days,1",
    "Installed,Removed,Entry|2024-01-05,25/03/2024 08:00,5|5 Jan 24,,0",
    "Plant,Item,Hours|A,P1,1200|A,P2,800|A,Subtotal,2000|B,P3,700|B,P4,50",
    "410|760|1150",
]
CELLS = sorted({cell for table in TABLES for cell in re.split("[,|]", table)})
CELLS += [
    '"',
    '""',
    '"a\nb"',
    "inf",
    "-inf",
    "nan",
    "-5",
    "1e999",
    "1e-320",
    "9" * 400,
    "1.234",
    "1,5",
    "\u0663",
    "\x00",
]
CELLS += [
    "2024-02-30",
    "9999-12-31",
    "45296",
    "20240304",
    "99999999:00:00",
    "9e99 h",
    "2024-03-04T25:00+99",
    "é:",
    "**",
]
CELLS += ["size", "n", "entry", "mode", "Status (1 = running)", "Average", "still running", "sep=;", "\r", "\u2028"]
OPTIONS = [{}, {}, {}, {"unit": "days", "as_of": "2025-01-01"}, {"unit": "h", "excel_dates": True}, {"failed": True}]
OPTIONS += [{"time": "Hours"}, {"decimal": ","}, {"censored": True}, {"group": "Plant"}, {"failures": "Failed"}]
OPTIONS += [{"lower": "Start"}, {"survivors": "Suspensions"}, {"mode": "Status"}, {"dayfirst": True, "unit": "days"}]
NUMBERS = [b"0", b"-1", b"1", b"2", b"16385", b"1048577", b"4294967295", b"9" * 20, b"1e308", b"nan", b""]


def text(rng):
    rows = [line.split(",") for line in rng.choice(TABLES).split("|")]
    for _ in range(rng.choice([0, 1, 1, 2, 4, 9])):
        row, other = rng.choice(rows), rng.choice(rows)
        match rng.randrange(8):
            case 0:
                rows.insert(rng.randint(0, len(rows)), list(other))
            case 1 if len(rows) > 1:
                rows.remove(row)
            case 2:
                pool = rng.sample(CELLS, 3)
                for each in rows:
                    each.append(rng.choice(CELLS if each is rows[0] else pool))
            case 3:
                position, cell = rng.randrange(len(row)), rng.choice(CELLS)
                for each in rows[1:]:
                    each[position : position + 1] = [cell]
            case 4:
                rows.insert(rng.randint(0, len(rows)), [rng.choice(CELLS)])
            case _:
                row[rng.randrange(len(row))] = rng.choice(CELLS)
    content = rng.choice(["\n", "\r\n", "\r"]).join(map(rng.choice(",,,;\t").join, rows))
    content = content.encode(rng.choice(["utf-8"] * 5 + ["utf-16", "utf-16-le", "cp1252"]), "replace")
    return gzip.compress(content, mtime=0) if rng.random() < 0.03 else content


@cache
def workbooks():
    sheets = {
        "Failures": [["Pumps"], ["Hours", "Status", "Seen"], [410.5, "F", DAY], [760, None, True], [900, "F", "=A3"]],
        "Suspensions": [["Hours"], [1400], [1400]],
    }
    with tempfile.TemporaryDirectory() as folder:
        paths = {write: Path(folder, write.__name__ + ".ods") for write in (write_xlsx, write_xls, write_ods)}
        for write, path in paths.items():
            write(path, sheets, [(2, 3, 1, 1)], ())
        return [path.read_bytes() for path in paths.values()]


def workbook(rng):
    content = rng.choice(workbooks())
    if not content.startswith(b"PK"):
        damaged = bytearray(content)
        for _ in range(rng.choice([1, 2, 8, 30])):
            damaged[rng.randrange(len(damaged))] = rng.choice([0, 1, 127, 255, rng.randrange(256)])
        return bytes(damaged)
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        parts = {name: archive.read(name) for name in archive.namelist()}
    for _ in range(rng.choice([1, 1, 2, 4])):
        name = rng.choice([name for name in parts if re.search("sheet|content|Strings|workbook", name)])
        parts[name] = damaged_xml(parts[name], rng)
    with zipfile.ZipFile(packed := io.BytesIO(), "w") as archive:
        for name, part in parts.items():
            archive.writestr(name, part)
    return packed.getvalue()


def damaged_xml(part, rng):
    pattern = rng.choice([rb'(?<=[A-Z">])\d+(?=["<:])', rb"<[^>]*>", rb'(?<==")[^"]*', rb"(?<=<table:table-cell)"])
    if not (found := list(re.finditer(pattern, part))):
        return part
    place, number = rng.choice(found), rng.choice(NUMBERS)
    repeat = b' table:number-%s="%s" ' % (
        rng.choice([b"rows-spanned", b"columns-spanned", b"columns-repeated"]),
        number,
    )
    return part[: place.start()] + rng.choice([number, rng.choice(found)[0], repeat]) + part[place.end() :]


def use(path):
    data = bt.read_life_data(path, **random.Random(zlib.crc32(path.read_bytes())).choice(OPTIONS))
    assert 0 <= data.failures <= data.units
    return repr(data)
