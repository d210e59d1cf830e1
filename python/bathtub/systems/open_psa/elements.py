"""XML files as elements that know their lines, with the files that they include. Nothing recurses."""

from __future__ import annotations

import codecs
import hashlib
import os
import re
from pathlib import Path
from typing import NoReturn
from urllib.parse import unquote

from ... import _core
from ...errors import DataError, LimitError

MOST_INCLUDES = 1000
MOST_INCLUDED = 5_000_000
_DECLARED = re.compile(rb"""\s*<\?xml[^>]*?encoding\s*=\s*["']([\w.:-]*)["']""")
_POINTER = re.compile(r"xpointer\(((?:/(?:[\w-]+|\*))+)\)")


class Element:
    __slots__ = ("attributes", "children", "file", "line", "place", "tag")

    def __init__(self, tag: str, attributes: dict[str, str], file: Path, line: int, place: int) -> None:
        self.tag, self.attributes, self.file, self.line = tag, attributes, file, line
        self.place = place
        """The same whenever this element of this text is read, and for no other. It fits a float."""
        self.children: list[Element] = []

    def where(self) -> str:
        return f"{self.file}, line {self.line}"

    def fail(self, problem: str) -> NoReturn:
        raise DataError(f"{self.where()}: {problem}")

    def get(self, attribute: str, default: str = "") -> str:
        return self.attributes.get(attribute, default).strip()

    def __getitem__(self, attribute: str) -> str:
        if not (value := self.attributes.get(attribute, "").strip()):
            self.fail(f"<{self.tag}> needs the attribute {attribute}")
        return value


def walk(root: Element) -> list[Element]:
    found = [root]
    for element in found:
        found += element.children
    return found


def read_elements(file: Path) -> Element:
    """The root, in which each include is replaced by what it names."""
    root, *others = _parsed(file)
    if not any(element.tag.endswith("include") for element in others):
        return root
    folder, includes, size = file.parent.resolve(), 0, 0
    waiting: list[tuple[Element, tuple[Path, ...]]] = [(root, (file.resolve(),))]
    while waiting:
        parent, within = waiting.pop()
        rest, parent.children = [(child, within) for child in reversed(parent.children)], []
        while rest:
            child, chain = rest.pop()
            if child.tag.rpartition(":")[2] != "include":
                parent.children.append(child)
                waiting += [(child, chain)] * bool(child.children)
                continue
            if (target := _target(child, folder)) in chain:
                child.fail(f"{target.name} includes itself")
            included = _parsed(target)
            includes, size = includes + 1, size + len(included)
            if includes > MOST_INCLUDES or size > MOST_INCLUDED:
                raise LimitError(f"{file} includes over {MOST_INCLUDES:,} files or {MOST_INCLUDED:,} elements")
            rest += [(element, (*chain, target)) for element in reversed(_selected(child, included[0]))]
    return root


def _target(include: Element, folder: Path) -> Path:
    name = unquote(include["href"]) if "href" in include.attributes else include["file"]
    # The name is judged before the file system is asked, since on Windows a path can name another machine.
    near = Path(os.path.normpath(include.file.parent.resolve() / name.replace("\\", "/")))
    if ":" in name or "\0" in name or not near.is_relative_to(folder):
        include.fail(f"only files within the model's own folder can be included, not {name!r}")
    try:
        if not (target := near.resolve()).is_relative_to(folder):
            include.fail(f"only files within the model's own folder can be included, and {name!r} is a link out of it")
        if target.is_file():
            return target
    except (OSError, RuntimeError):
        pass
    include.fail(f"there is no file {name!r} to include")


def _selected(include: Element, root: Element) -> list[Element]:
    if include.get("parse", "xml") != "xml":
        include.fail("only XML can be included")
    if not (pointer := include.get("xpointer")):
        return root.children if root.tag == "opsa-mef" else [root]
    if not (path := _POINTER.fullmatch(pointer)):
        include.fail(f'the xpointer must be a plain path, such as "xpointer(/opsa-mef/*)", not {pointer!r}')
    first, *tags = path[1].split("/")[1:]
    found = [root] * (first in ("*", root.tag))
    for tag in tags:
        found = [child for element in found for child in element.children if tag in ("*", child.tag)]
    if not found:
        include.fail(f"{pointer!r} matches nothing in {root.file.name}")
    return found


def _parsed(file: Path) -> list[Element]:
    """Every element, the root first."""
    content = file.read_bytes()
    try:
        rows = _core.xml_elements(_decoded(content).replace("\r\n", "\n").replace("\r", "\n"), "label")
    except DataError as error:
        raise DataError(f"{file}, {error}") from None
    start = 1 + (int.from_bytes(hashlib.blake2b(content, digest_size=8).digest()) >> 12)
    elements: list[Element] = []
    for tag, attributes, line, parent in rows:
        elements.append(element := Element(tag, attributes, file, line, start + len(elements)))
        if parent is not None:
            elements[parent].children.append(element)
    return elements


def _decoded(content: bytes) -> str:
    starts = {codecs.BOM_UTF8: "utf-8-sig", b"<\0": "utf-16-le", b"\0<": "utf-16-be"}
    starts |= dict.fromkeys([codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE], "utf-16")
    declared = found[1].decode() if (found := _DECLARED.match(content)) else "utf-8"
    encoding = next((name for start, name in starts.items() if content.startswith(start)), declared)
    try:
        # An editor that saves UTF-16 as UTF-8 leaves the declaration, which could not be read as ASCII if it were true.
        text = content.decode("utf-8" if encoding is declared and "16" in declared[3:6] else encoding)
        text.encode()
    except UnicodeDecodeError as error:
        line = content.count(b"\n", 0, error.start) + 1
        problem = "this is not well-formed XML; is the file in UTF-8, or in the encoding that it declares?"
        raise DataError(f"line {line}: {problem}") from None
    except (ValueError, LookupError) as error:
        raise DataError(f"line 1: its encoding cannot be read ({error}); save it as UTF-8") from None
    return text
