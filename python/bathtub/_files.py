"""Files, written whole or not at all."""

from __future__ import annotations

import contextlib
import json
import os
import shutil
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from ._core import __version__
from .errors import DataError


def write_json(path: Path, kind: str, version: int, body: Mapping[str, object], indent: int | None = None) -> None:
    document = {"format": kind, "version": version, "written_by": f"bathtub {__version__}", **body}
    write_text(path, json.dumps(document, allow_nan=False, indent=indent) + "\n")


def write_text(path: Path, text: str) -> None:
    # Write through a link, not over it.
    target = Path(os.path.realpath(path))
    if not target.parent.is_dir():
        raise FileNotFoundError(f"cannot write {path}: its folder does not exist")
    if target.exists() and not (target.is_file() and os.access(target, os.W_OK)):
        raise PermissionError(f"cannot write {path}: it is not a writable file")
    draft = target.with_name(f".{os.urandom(8).hex()}.tmp")
    try:
        with draft.open("x", encoding="utf-8", errors="xmlcharrefreplace") as file:
            file.write(text)
            file.flush()
            os.fsync(file.fileno())
        with contextlib.suppress(FileNotFoundError):
            shutil.copymode(target, draft)
        try:
            draft.replace(target)
        except PermissionError as error:
            raise PermissionError(error.errno, "it may be open in another program; close it there", str(path)) from None
    finally:
        draft.unlink(missing_ok=True)


def read_json(path: Path, kind: str, version: int) -> dict[str, Any]:
    try:
        document = json.loads(path.read_bytes())
    except (ValueError, RecursionError) as error:
        raise DataError(f"{path} is cut short, damaged or not JSON: {error}") from None
    if not isinstance(document, dict) or document.get("format") != kind or type(document.get("version")) is not int:
        raise DataError(f'{path} is JSON, but does not have "format": "{kind}" and a version')
    if document["version"] > version:
        raise DataError(
            f"{path} has format version {document['version']}, from a newer bathtub than this one ({__version__}, "
            f"which reads up to {version}); upgrade bathtub"
        )
    return document
