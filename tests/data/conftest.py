"""Writes the files that the tests read, with libraries that share no code with the reader."""

import datetime as dt

import bathtub as bt
import pytest


@pytest.fixture
def read(tmp_path):
    def read(content, **options):
        path = tmp_path / "returns.csv"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return bt.read_life_data(path, **options)

    return read


@pytest.fixture
def workbook(tmp_path):
    def workbook(kind="xlsx", merged=(), hidden=(), **sheets):
        """`merged` has the first and last row and column, from 0, of ranges on the first sheet."""
        path = tmp_path / f"returns.{kind}"
        {"xlsx": write_xlsx, "xls": write_xls, "ods": write_ods}[kind](path, sheets, merged, hidden)
        return path

    return workbook


def write_xlsx(path, sheets, merged, hidden):
    import openpyxl

    book = openpyxl.Workbook()
    book.remove(book.active)
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        sheet.sheet_state = "hidden" if title in hidden else "visible"
        for row in rows:
            sheet.append(row)
    for top, bottom, left, right in merged:
        book.worksheets[0].merge_cells(None, top + 1, left + 1, bottom + 1, right + 1)
    book.save(path)


def write_xls(path, sheets, merged, hidden):
    import xlwt

    book, as_date = xlwt.Workbook(), xlwt.easyxf(num_format_str="yyyy-mm-dd")
    for title, rows in sheets.items():
        sheet = book.add_sheet(title, cell_overwrite_ok=True)
        sheet.visibility = int(title in hidden)
        for i, row in enumerate(rows):
            for j, cell in enumerate(row):
                if isinstance(cell, dt.date):
                    sheet.write(i, j, cell, as_date)
                elif cell is not None:
                    sheet.write(i, j, xlwt.Formula(cell[1:]) if str(cell).startswith("=") else cell)
    for area in merged:
        book.get_sheet(0).merge(*area)
    book.save(str(path))


def write_ods(path, sheets, merged, hidden):
    from odf import opendocument, style, table, text

    book, unseen = opendocument.OpenDocumentSpreadsheet(), style.Style(name="unseen", family="table")
    unseen.addElement(style.TableProperties(display="false"))
    book.automaticstyles.addElement(unseen)
    spans = {(top, left): (bottom - top + 1, right - left + 1) for top, bottom, left, right in merged}
    for title, rows in sheets.items():
        sheet = table.Table(name=title, **({"stylename": unseen} if title in hidden else {}))
        for i, row in enumerate(rows):
            sheet.addElement(line := table.TableRow())
            for j, value in enumerate(row):
                line.addElement(cell := table.TableCell(**ods_value(value)))
                if isinstance(value, str) and not value.startswith("="):
                    cell.addElement(text.P(text=value))
                for name, span in zip(
                    ("numberrowsspanned", "numbercolumnsspanned"), spans.get((i, j), ()), strict=False
                ):
                    cell.setAttribute(name, span)
        book.spreadsheet.addElement(sheet)
        spans = {}
    book.save(str(path))


def ods_value(value):
    if isinstance(value, str):
        return {"formula": f"of:{value}"} if value.startswith("=") else {"valuetype": "string"}
    if isinstance(value, dt.date):
        return {"valuetype": "date", "datevalue": value.isoformat()}
    if isinstance(value, bool):
        return {"valuetype": "boolean", "booleanvalue": str(value).lower()}
    return {} if value is None else {"valuetype": "float", "value": value}
