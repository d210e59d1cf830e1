"""The command ``bathtub``."""

from __future__ import annotations

import argparse
import io
import json
import math
import os
import re
import sys
import warnings
from collections.abc import Sequence
from typing import TYPE_CHECKING, Literal, NoReturn, TypeAlias

from . import distributions
from ._core import __version__, life_families
from ._display import figure
from ._warn import captured_warnings
from .data import LifeData
from .data.files import read_life_data
from .errors import BathtubError, BathtubWarning, DataError
from .inference import Fit, GroupFits, ModesFit, fit
from .reporting import report

if TYPE_CHECKING:
    import pandas as pd

_Result: TypeAlias = Fit | ModesFit | GroupFits

_FAMILIES: dict[str, type[distributions.Distribution]] = {
    name.lower(): getattr(distributions, name) for name in life_families()
}
_COLUMNS = {
    "time": "ages",
    "failed": "statuses: 1, true or F for a failure",
    "censored": "statuses: 1, true or S for a survivor",
    "count": "units in each row",
    "entry": "ages or dates at which observation began",
    "lower": "ages when last seen working",
    "upper": "ages when found failed; inf for a survivor",
    "start": "dates of entering service",
    "end": "dates of failure or removal",
    "failures": "numbers that failed at each age; with no other ages, the ages of failures",
    "survivors": "numbers last seen working at each age; with no other ages, the ages of survivors",
    "mode": "causes of failure; each gets a fit of its own",
    "group": "batches or sites; each gets a fit of its own",
}
_OPTIONS = {
    "as_of": ("DATE", "when the units with no end date were last known to be working"),
    "unit": ("UNIT", "of ages from dates or durations: hours, days, ..."),
    "encoding": ("NAME", "a code page, such as cp1252"),
    "delimiter": ("MARK", "the character between cells, or 'tab'"),
    "decimal": ("MARK", "'.' or ','"),
}
_FLAGS = {
    "--all-failed": ("failed", True, "every unit failed"),
    "--none-failed": ("censored", True, "no unit failed"),
    "--no-count": ("count", False, "each row is one unit"),
    "--no-entry": ("entry", False, "every unit was watched from new"),
    "--dayfirst": ("dayfirst", True, "03/04/2025 is 3 April"),
    "--monthfirst": ("dayfirst", False, "03/04/2025 is 4 March"),
    "--excel-dates": ("excel_dates", True, "numbers among the dates are Excel's day numbers"),
}
_LISTS = {
    "sheet": ("NAME", "the sheet of a workbook; repeat it to read several together"),
    "ignore": ("COLUMN", "a column that does not matter; may be repeated"),
}
_MEANINGS: dict[str, bool | Literal["left", "interval"]] = {
    "failed": True,
    "survived": False,
    "left": "left",
    "interval": "interval",
}
_QUOTED = r"""(?<!\w)(?:'(?:[^'\\]|\\.)*'|"(?:[^"\\]|\\.)*")"""


def main(arguments: Sequence[str] | None = None) -> int:
    """Run the command, and return its exit status.

    >>> main(["fit", "absent.csv"])
    1
    """
    options = _parser().parse_args(arguments)
    try:
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always", BathtubWarning)
            data = _read(options)
            result = _fit(data, options)
            table = result.summary(t=options.at, confidence=options.confidence)
            if options.plot:
                _plot(result, options.plot, options.confidence)
            if options.report:
                report(
                    result,
                    options.report,
                    title=os.path.basename(options.file),
                    t=options.at,
                    confidence=options.confidence,
                )
        notes = list(dict.fromkeys(_in_options(str(warning.message)) for warning in caught))
        for note in notes:
            _say(f"warning: {note}")
        if isinstance(sys.stdout, io.TextIOWrapper):
            sys.stdout.reconfigure(errors="backslashreplace")
        print(_json(result, data, options, notes) if options.json else _text(result, data, table), flush=True)
    except KeyboardInterrupt:
        return 130
    except BrokenPipeError:
        # Python would complain again as it flushes at exit.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
    except OSError as error:
        _say(f"error: {error.filename}: {error.strerror}" if error.filename else f"error: {error}")
    except BathtubError as error:
        _say(f"error: {_in_options(str(error), options.file)}")
    except Exception as error:
        _say(f"error: {type(error).__name__}: {error}")
    else:
        return 0
    return 1


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        _say(f"error: {message} (see {self.prog} --help)")
        raise SystemExit(2)


def _parser() -> _Parser:
    parser = _Parser(prog="bathtub", description="Reliability estimates from life data.")
    parser.add_argument("--version", action="version", version=f"bathtub {__version__}")
    about = "Fit a life distribution to a CSV or TSV file, or a workbook, by maximum likelihood."
    command = parser.add_subparsers(required=True).add_parser("fit", help=about, description=about)
    add = command.add_argument
    add("file", metavar="FILE")
    families = f"{', '.join(_FAMILIES)}; default: weibull"
    add("--family", type=str.lower, choices=_FAMILIES, default="weibull", metavar="NAME", help=families)
    add("--at", type=float, nargs="+", action="extend", default=[], metavar="AGE", help="give the reliability here")
    add("--confidence", type=float, default=0.90, metavar="P", help="of the two-sided intervals; default: 0.90")
    add("--plot", metavar="FILE", help="save a probability plot: .png, .svg or .pdf")
    add("--report", metavar="FILE", help="write a page for a design review: .html")
    add("--json", action="store_true", help="print JSON instead of a table")
    columns = command.add_argument_group("columns", "Those not named are recognised by their headers and values.")
    reading = command.add_argument_group("reading")
    exclusive = {name: columns.add_mutually_exclusive_group() for name in _COLUMNS if name != "group"}
    exclusive["group"] = exclusive["mode"]
    exclusive |= {name: reading.add_mutually_exclusive_group() for name in ("dayfirst", "excel_dates")}
    for name, text in _COLUMNS.items():
        exclusive[name].add_argument(f"--{name}", metavar="COLUMN", help=text)
    for flag, (name, value, text) in _FLAGS.items():
        exclusive[name].add_argument(flag, dest=name, action="store_const", const=value, help=text)
    for name, (metavar, text) in _OPTIONS.items():
        reading.add_argument(f"--{name.replace('_', '-')}", metavar=metavar, help=text)
    for name, (metavar, text) in _LISTS.items():
        reading.add_argument(f"--{name}", action="append", metavar=metavar, help=text)
    meanings = f"what a status code means: {', '.join(_MEANINGS)}; may be repeated"
    reading.add_argument("--status", type=_status, action="append", default=[], metavar="CODE=MEANING", help=meanings)
    command.set_defaults(excel_dates=False)
    return parser


def _status(text: str) -> tuple[str, bool | Literal["left", "interval"]]:
    code, equals, meaning = text.rpartition("=")
    if not equals or meaning.lower() not in _MEANINGS:
        raise argparse.ArgumentTypeError(f"write CODE=failed or CODE=survived, not {text!r}")
    return code, _MEANINGS[meaning.lower()]


def _read(options: argparse.Namespace) -> LifeData:
    keywords = {name: getattr(options, name) for name in (*_COLUMNS, *_OPTIONS, *_LISTS, "dayfirst", "excel_dates")}
    if options.delimiter in ("tab", r"\t"):
        keywords["delimiter"] = "\t"
    return read_life_data(options.file, statuses=dict(options.status), **keywords)


def _fit(data: LifeData, options: argparse.Namespace) -> _Result:
    family = _FAMILIES[options.family]
    if options.group is not None:
        return fit(data, family, by="group")
    return fit(data, family) if options.mode is None else fit(data, family, by="mode")


def _text(result: _Result, data: LifeData, table: pd.DataFrame) -> str:
    if isinstance(result, GroupFits):
        return "\n".join(
            [f"Data: {data._description()}", *data.reading, repr(result), table.to_string(float_format=figure)]
        )
    return "\n".join([*result._heading(), *data.reading, repr(table)])


def _plot(result: _Result, path: str, confidence: float) -> None:
    from matplotlib.figure import Figure

    # A bare Figure needs no display.
    page = Figure((7.5, 5), layout="constrained")
    kind, kinds = os.path.splitext(path)[1][1:].lower(), page.canvas.get_supported_filetypes()
    if kind not in kinds:
        raise DataError(f"--plot needs a name that ends in .png, .svg or .pdf, not {path!r}")
    result.plot(page.add_subplot(), confidence=confidence)
    page.savefig(path, dpi=150)


def _json(result: _Result, data: LifeData, options: argparse.Namespace, notes: list[str]) -> str:
    def described(part: Fit | ModesFit) -> dict[str, object]:
        # The warnings of these summaries are among the notes already.
        with captured_warnings():
            estimates = part.summary(t=options.at, confidence=options.confidence).to_dict("index")
        found = {"units": part.data.units, "failures": part.data.failures, "log_likelihood": part.log_likelihood}
        return {**found, "parameters": part.parameters, "estimates": estimates}

    found: dict[str, object] = {"family": _FAMILIES[options.family].__name__}
    if isinstance(result, GroupFits):
        groups = {str(group): described(part) for group, part in result.items()}
        groups |= {str(group): {"problem": problem} for group, problem in result._problems.items()}
        found |= {"units": data.units, "failures": data.failures, "groups": groups}
    else:
        found |= described(result)
    if isinstance(result, ModesFit):
        found["modes"] = {str(mode): described(part) for mode, part in result.modes.items()}
    return json.dumps(_strict(found | {"reading": data.reading, "warnings": notes}), indent=2, allow_nan=False)


def _strict(value: object) -> object:
    """JSON has no infinity or NaN."""
    if isinstance(value, dict):
        return {key: _strict(item) for key, item in value.items()}
    if isinstance(value, float) and not math.isfinite(value):
        return None if math.isnan(value) else str(value)
    return value


def _in_options(message: str, file: str = "") -> str:
    """The library's messages name keywords; name this command's options instead.

    The file's name comes first, and cells and the names of columns and sheets are in quotes. Those stay as they are.
    """
    place = file if message.startswith((f"{file}: ", f"{file}, sheet ")) else ""
    flags = {f"{name}={value}": flag for flag, (name, value, _) in _FLAGS.items()}
    phrases = {
        r", True being a failure, with statuses=.*": " with --status CODE=failed|survived",
        r'statuses=\{"": False, \.\.\.\}': "--status =survived",
        " in read_life_data": "",
        "or as a list of them": "or repeat it for several",
    }
    keywords = "|".join([*_COLUMNS, *_OPTIONS, *_LISTS, "excel_dates"])

    def translated(found: re.Match[str]) -> str:
        if found["sheets"]:
            return " ".join(f"--sheet {title}" for title in re.findall(_QUOTED, found["sheets"]))
        if found["keyword"]:
            has_value = found.string[found.end() :][:1] in ("'", '"')
            return f"--{found['keyword'].replace('_', '-')}{' ' * has_value}"
        return flags.get(found[0], next((new for old, new in phrases.items() if re.fullmatch(old, found[0])), found[0]))

    sheets = rf"sheet=\[(?P<sheets>(?:{_QUOTED}|, )+)\]"
    pattern = "|".join([_QUOTED, *phrases, sheets, rf"\b(?:{'|'.join(flags)})", rf"\b(?P<keyword>{keywords})="])
    return place + re.sub(pattern, translated, message.removeprefix(place))


def _say(message: str) -> None:
    print("bathtub:", *message.splitlines(), file=sys.stderr)
