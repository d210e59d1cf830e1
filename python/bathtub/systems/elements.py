"""An XML file as elements that know their lines. Nothing recurses, and no entity is expanded."""

from __future__ import annotations

from pathlib import Path
from typing import NoReturn
from xml.parsers import expat

from ..errors import DataError


class Element:
    __slots__ = ("attributes", "children", "file", "line", "tag")

    def __init__(self, tag: str, attributes: dict[str, str], file: Path, line: int) -> None:
        self.tag, self.attributes, self.file, self.line = tag, attributes, file, line
        self.children: list[Element] = []

    def where(self) -> str:
        return f"{self.file}, line {self.line}"

    def fail(self, problem: str) -> NoReturn:
        raise DataError(f"{self.where()}: {problem}")

    def __getitem__(self, attribute: str) -> str:
        if not (value := self.attributes.get(attribute, "").strip()):
            self.fail(f"<{self.tag}> needs the attribute {attribute}")
        return value


def read_elements(file: Path, with_text: str) -> Element:
    """The root. Only elements with the tag ``with_text`` may hold text."""
    parser = expat.ParserCreate()
    path = [Element("", {}, file, 0)]

    def refuse(problem: str) -> NoReturn:
        raise DataError(f"{file}, line {parser.CurrentLineNumber}: {problem}")

    def start(tag: str, attributes: dict[str, str]) -> None:
        path[-1].children.append(element := Element(tag, attributes, file, parser.CurrentLineNumber))
        path.append(element)

    def text(characters: str) -> None:
        if not characters.isspace() and path[-1].tag != with_text:
            refuse(f"<{path[-1].tag}> cannot hold the text {characters.strip()[:40]!r}")

    def doctype(_: str, system: str | None, public: str | None, has_subset: bool) -> None:
        if system or public or has_subset:
            refuse("a DOCTYPE that can define entities is not supported, as they are never expanded; remove it")

    parser.StartElementHandler, parser.EndElementHandler = start, lambda _: path.pop()
    parser.CharacterDataHandler, parser.StartDoctypeDeclHandler = text, doctype
    content = file.read_bytes()
    try:
        parser.Parse(content, True)
    except expat.ExpatError as error:
        hint = "; is the file in UTF-8, or in the encoding that it declares?" * (not content.isascii())
        problem = expat.ErrorString(error.code) + hint * ("token" in str(error))
        raise DataError(f"{file}, line {error.lineno}: this is not well-formed XML: {problem}") from None
    except DataError:
        raise
    except (ValueError, LookupError) as error:
        raise DataError(f"{file}, line 1: its encoding cannot be read ({error}); save it as UTF-8") from None
    return path[0].children[0]
