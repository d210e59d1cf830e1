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
from typing import TYPE_CHECKING, NoReturn

from . import distributions
from ._core import __version__, life_families
from .data.files import read_life_data
from .errors import BathtubError, BathtubWarning, DataError
from .inference import Fit, fit

if TYPE_CHECKING:
    import pandas as pd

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
}
_OPTIONS = {
    "as_of": ("DATE", "when the units with no end date were last known to be working"),
    "unit": ("UNIT", "of ages from dates or durations: hours, days, ..."),
    "sheet": ("NAME", "the sheet of a workbook"),
    "encoding": ("NAME", "a code page, such as cp1252"),
    "delimiter": ("MARK", "the character between cells, or 'tab'"),
    "decimal": ("MARK", "'.' or ','"),
}
_FLAGS = {
    "--all-failed": ("failed", True, "every unit failed"),
    "--no-count": ("count", False, "each row is one unit"),
    "--no-entry": ("entry", False, "every unit was watched from new"),
    "--dayfirst": ("dayfirst", True, "03/04/2025 is 3 April"),
    "--monthfirst": ("dayfirst", False, "03/04/2025 is 4 March"),
}


def main(arguments: Sequence[str] | None = None) -> int:
    """Run the command, and return its exit status.

    >>> main(["fit", "absent.csv"])
    1
    """
    options = _parser().parse_args(arguments)
    try:
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always", BathtubWarning)
            result = _fit(options)
            table = result.summary(t=options.at, confidence=options.confidence)
            if options.plot:
                _plot(result, options.plot, options.confidence)
        notes = list(dict.fromkeys(_in_options(str(warning.message)) for warning in caught))
        for note in notes:
            _say(f"warning: {note}")
        if isinstance(sys.stdout, io.TextIOWrapper):
            sys.stdout.reconfigure(errors="backslashreplace")
        print(_json(result, table, notes) if options.json else "\n".join([*result._heading(), repr(table)]), flush=True)
    except KeyboardInterrupt:
        return 130
    except BrokenPipeError:
        # Python would complain again as it flushes at exit.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
    except OSError as error:
        _say(f"error: {error.filename}: {error.strerror}" if error.filename else f"error: {error}")
    except BathtubError as error:
        _say(f"error: {_in_options(str(error))}")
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
    about = "Fit a life distribution to a CSV, TSV or xlsx file by maximum likelihood."
    command = parser.add_subparsers(required=True).add_parser("fit", help=about, description=about)
    add = command.add_argument
    add("file", metavar="FILE")
    families = f"{', '.join(_FAMILIES)}; default: weibull"
    add("--family", type=str.lower, choices=_FAMILIES, default="weibull", metavar="NAME", help=families)
    add("--at", type=float, nargs="+", action="extend", default=[], metavar="AGE", help="give the reliability here")
    add("--confidence", type=float, default=0.90, metavar="P", help="of the two-sided intervals; default: 0.90")
    add("--plot", metavar="FILE", help="save a probability plot: .png, .svg or .pdf")
    add("--json", action="store_true", help="print JSON instead of a table")
    columns = command.add_argument_group("columns", "Those not named are recognised where their header is plain.")
    reading = command.add_argument_group("reading")
    exclusive = {name: columns.add_mutually_exclusive_group() for name in _COLUMNS}
    exclusive["dayfirst"] = reading.add_mutually_exclusive_group()
    for name, text in _COLUMNS.items():
        exclusive[name].add_argument(f"--{name}", metavar="COLUMN", help=text)
    for flag, (name, value, text) in _FLAGS.items():
        exclusive[name].add_argument(flag, dest=name, action="store_const", const=value, help=text)
    for name, (metavar, text) in _OPTIONS.items():
        reading.add_argument(f"--{name.replace('_', '-')}", metavar=metavar, help=text)
    reading.add_argument(
        "--status", type=_status, action="append", default=[], metavar="CODE=failed|survived", help="may be repeated"
    )
    return parser


def _status(text: str) -> tuple[str, bool]:
    code, _, meaning = text.rpartition("=")
    if not code or meaning.lower() not in ("failed", "survived"):
        raise argparse.ArgumentTypeError(f"write CODE=failed or CODE=survived, not {text!r}")
    return code, meaning.lower() == "failed"


def _fit(options: argparse.Namespace) -> Fit:
    keywords = {name: getattr(options, name) for name in (*_COLUMNS, *_OPTIONS, "dayfirst")}
    if options.delimiter in ("tab", r"\t"):
        keywords["delimiter"] = "\t"
    return fit(read_life_data(options.file, statuses=dict(options.status), **keywords), _FAMILIES[options.family])


def _plot(result: Fit, path: str, confidence: float) -> None:
    from matplotlib.figure import Figure

    # A bare Figure needs no display.
    figure = Figure(layout="constrained")
    kind, kinds = os.path.splitext(path)[1][1:].lower(), figure.canvas.get_supported_filetypes()
    if kind not in kinds:
        raise DataError(f"--plot needs a name that ends in .png, .svg or .pdf, not {path!r}")
    result.plot(figure.add_subplot(), confidence=confidence)
    figure.savefig(path, dpi=150)


def _json(result: Fit, table: pd.DataFrame, notes: list[str]) -> str:
    found = {
        "family": result.family.__name__,
        "units": result.data.units,
        "failures": result.data.failures,
        "log_likelihood": result.log_likelihood,
        "parameters": result.parameters,
        "estimates": table.to_dict("index"),
        "warnings": notes,
    }
    return json.dumps(_strict(found), indent=2, allow_nan=False)


def _strict(value: object) -> object:
    """JSON has no infinity or NaN."""
    if isinstance(value, dict):
        return {key: _strict(item) for key, item in value.items()}
    if isinstance(value, float) and not math.isfinite(value):
        return None if math.isnan(value) else str(value)
    return value


def _in_options(message: str) -> str:
    """The library's messages name keywords; name this command's options instead."""
    message = re.sub(r", True being a failure, with statuses=.*", " with --status CODE=failed|survived", message)
    for flag, (name, value, _) in _FLAGS.items():
        message = message.replace(f"{name}={value}", flag)
    keyword = rf"(?<![\w'=])({'|'.join([*_COLUMNS, *_OPTIONS])})=(?=(['\"])?)"
    message = re.sub(keyword, lambda found: f"--{found[1].replace('_', '-')}{' ' if found[2] else ''}", message)
    return message.replace(" in read_life_data", "")


def _say(message: str) -> None:
    print("bathtub:", *message.split(), file=sys.stderr)
