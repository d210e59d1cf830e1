"""Tells a file's format from its content, and unpacks one that is compressed."""

from __future__ import annotations

import gzip
import io
import re
import zipfile
from pathlib import Path
from typing import IO

from ..._core import MOST_BYTES
from ...errors import BathtubError, DataError, LimitError

_COMPOUND_FILE = b"\xd0\xcf\x11\xe0"
_EXPORT = "export the table as CSV or xlsx"
_THROUGH = "read it with pandas.{}, and give the frame to LifeData.from_frame"
_OTHERS = {
    rb"PAR1": ("a binary Parquet file", _THROUGH.format("read_parquet")),
    rb"ARROW1|FEA1": ("a binary Feather file", _THROUGH.format("read_feather")),
    rb"\x00{12}\xc2\xea\x81\x60|HEADER RECORD\*": ("a binary SAS file", _THROUGH.format("read_sas")),
    rb"\$FL[23]@": ("a binary SPSS file", _EXPORT),
    rb"SQLite format 3|\x00\x01\x00\x00Standard (Jet|ACE)": ("a binary database", _EXPORT),
    rb"\x80[\x02-\x05]": ("a binary Python pickle", _EXPORT),
    rb"\x89HDF|\x93NUMPY|MATLAB \d.* MAT-file": ("a binary file of arrays", _EXPORT),
    rb"%PDF-": ("a binary PDF document", _EXPORT),
    rb"\x89PNG|\xff\xd8\xff|GIF8[79]a": ("a binary image", _EXPORT),
    rb"7z\xbc\xaf|Rar!\x1a|\x28\xb5\x2f\xfd|\x04\x22\x4d\x18|.{257}ustar": ("a compressed archive", "unpack it first"),
    rb"(?i:(\xef\xbb\xbf)?\s*<(\?xml|!doctype|html|table)\b)": (
        "a web page or XML, not text with delimiters",
        "open it in a spreadsheet and save it as xlsx or CSV",
    ),
    rb'(\xef\xbb\xbf)?\s*(\[\s*)?\{\s*"[^"]*"\s*:': ("JSON", _THROUGH.format("read_json")),
}


def content_of(path: Path) -> bytes:
    """The text or the workbook that a file holds."""
    _check_size(size := path.stat().st_size, "")
    with path.open("rb") as file:
        content = file.read(size) + _rest(file)
    try:
        content = _unpacked(content)
    except (BathtubError, MemoryError):
        raise
    except Exception as error:  # Each format has errors of its own.
        raise DataError(f"it is compressed, but damaged ({error}); unpack it, or save it again") from None
    for pattern, (what, cure) in _OTHERS.items():
        if not is_workbook(content) and re.match(pattern, content[:1024], re.DOTALL):
            raise DataError(f"it is {what}; {cure}")
    return content


def is_workbook(content: bytes) -> bool:
    return content.startswith((b"PK\x03\x04", _COMPOUND_FILE))


def _unpacked(content: bytes) -> bytes:
    if content.startswith(b"\x1f\x8b"):
        return _inflated(gzip.GzipFile(fileobj=io.BytesIO(content)))
    if re.match(rb"BZh[1-9](1AY&SY|\x17rE8P)", content):
        import bz2  # Some builds of Python lack these two.

        return _inflated(bz2.BZ2File(io.BytesIO(content)))
    if content.startswith(b"\xfd7zXZ\x00"):
        import lzma

        return _inflated(lzma.LZMAFile(io.BytesIO(content)))
    if content.startswith((b"PK\x03\x04", b"PK\x05\x06")):
        return _from_zip(content)
    return content


def _from_zip(content: bytes) -> bytes:
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        parts = [part for part in archive.infolist() if not part.is_dir() and not part.filename.startswith("__MACOSX")]
        names = [part.filename for part in parts]
        if "xl/workbook.bin" in names:
            raise DataError("it is a binary xlsb workbook; save it as xlsx or CSV")
        if "content.xml" in names or any(name.lower().startswith(("xl/", "xl\\")) for name in names):
            return content
        if len(parts) != 1:
            raise DataError(f"it is a zip archive of {len(parts)} files, not a workbook; unpack it, or {_EXPORT}")
        _check_size(parts[0].file_size, " when unpacked")
        with archive.open(parts[0]) as part:
            return _inflated(part)


def _inflated(stream: io.BufferedIOBase | IO[bytes]) -> bytes:
    """Measured first, so that a small file cannot fill the memory before it is refused."""
    size = 0
    while chunk := stream.read(1 << 20):
        _check_size(size := size + len(chunk), " when unpacked")
    stream.seek(0)
    return stream.read(size)


def _rest(file: IO[bytes]) -> bytes:
    """A pipe or a device does not know its size."""
    rest = io.BytesIO()
    while chunk := file.read(1 << 16):
        _check_size(rest.tell() + len(chunk), "")
        rest.write(chunk)
    return rest.getvalue()


def _check_size(size: int, when: str) -> None:
    if size > MOST_BYTES:
        limit = f"{MOST_BYTES // 10**6} million bytes"
        raise LimitError(f"it has more than {limit}{when}; keep only the rows and columns that you need")
