"""``bt.report``: one self-contained web page for a design review."""

from __future__ import annotations

import base64
import datetime
import inspect
import io
import os
import threading
from collections.abc import Callable, Iterator, Mapping, Sequence
from html import escape
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ._arrays import floats, real
from ._core import __version__
from ._display import Report, figure, percent
from ._estimate import Estimate
from ._files import write_text
from ._life import title_of
from ._record import rebuild
from ._warn import captured_warnings
from .data import LifeData
from .errors import BathtubError, ConvergenceError, DataError, NoEstimateError
from .inference import BLife, Groups, MeanLife, Posterior, Reliability
from .inference.model import LifeModel
from .inference.posteriors import describe_all
from .systems import Alignment, EventTreeModel, System

if TYPE_CHECKING:
    import pandas as pd

_MOST_ROWS, _MOST_SETS = 200, 10
# Matplotlib's text layout is not safe on several threads at once.
_DRAWING = threading.Lock()
_MEANINGS = {
    "exact": "Exact bounds hold with exactly the stated confidence, if the model is right.",
    "conservative": "Conservative bounds hold with at least the stated confidence, if the model is right.",
    "approximate": "Approximate bounds hold with about the stated confidence, if the model is right.",
    "credible": "Credible bounds are probabilities for the true value, given the model, the prior and the data.",
}
_STYLE = """
body { font: 15px/1.45 system-ui, "Segoe UI", sans-serif; color: #1c2430; background: #fff; max-width: 56rem;
  margin: 2rem auto; padding: 0 1rem; overflow-wrap: anywhere }
h1 { font-size: 1.6rem; margin-bottom: 0.2rem }
h2 { font-size: 1.25rem; border-bottom: 2px solid #1f77b4; margin-top: 2rem }
h3 { font-size: 1.05rem; margin: 1.3rem 0 0.3rem }
h2, h3 { break-after: avoid }
p, ul { margin: 0.3rem 0 }
table { border-collapse: collapse; margin: 0.5rem 0; font-size: 0.9rem; font-variant-numeric: tabular-nums }
th, td { padding: 0.2rem 0.6rem; border-bottom: 1px solid #d8dee6; text-align: left; vertical-align: top;
  overflow-wrap: break-word }
th { background: #eef2f7 }
td.number { text-align: right; white-space: pre }
.table { overflow-x: auto }
tr, img, .warnings { break-inside: avoid }
img { display: block; max-width: 100%; width: 45rem; margin: 0.6rem 0 }
.warnings { border-left: 4px solid #c77700; background: #fff6e5; padding: 0.1rem 0.8rem 0.4rem }
.warnings h3 { margin-top: 0.5rem }
.small, footer { color: #566070; font-size: 0.85rem }
footer { margin-top: 2rem; border-top: 1px solid #d8dee6; padding-top: 0.4rem }
@page { margin: 16mm }
@media print {
  body { margin: 0; padding: 0; font-size: 10pt; max-width: none }
  img { width: auto; max-height: 108mm }
  table { font-size: 8.5pt }
  .table { overflow: visible }
}
"""


class _Asked(NamedTuple):
    t: list[float]
    b_life: list[float]
    confidence: float


def report(
    result: object,
    path: str | os.PathLike[str],
    *,
    title: str | None = None,
    t: ArrayLike = (),
    b_life: ArrayLike = 0.10,
    confidence: float = 0.90,
) -> Path:
    """Write one web page for a design review, and return its path. It needs no other file, and prints well.

    The page shows the data and how they were read, the model and its prior, the estimates, plots, what the bounds
    mean, and any warnings. The ``result`` is a fit, a posterior, a curve, a system, a decision or any other result; a
    list of them, or a dict with their headings as keys, gives a section for each. A life's table has the reliability
    at each age in ``t`` and each fraction in ``b_life``, with two-sided intervals.

    >>> path = bt.report(bt.fit([410, 760, 1150], "weibull"), getfixture("tmp_path") / "pump.html", title="Pump")
    >>> "<h1>Pump</h1>" in path.read_text(encoding="utf-8")
    True
    """
    if isinstance(result, str | os.PathLike):
        raise TypeError('the result comes first and the path second, as in bt.report(fit, "pump.html")')
    target = Path(path).expanduser()
    if target.suffix.lower() not in (".html", ".htm"):
        raise DataError(
            f"a report is a web page, so its name must end in .html, not {target.name!r}; print it for a PDF"
        )
    asked = _Asked(
        floats(t, "t").ravel().tolist(), floats(b_life, "b_life").ravel().tolist(), real(confidence, "confidence")
    )
    if not 0 < asked.confidence < 1:
        raise DataError(f"confidence is a fraction, such as 0.90, not {asked.confidence:g}")
    several = isinstance(result, dict | list) or type(result) is tuple
    if isinstance(result, dict):
        parts = [(str(name), one) for name, one in result.items()]
    else:
        parts = [(_heading(one), one) for one in (result if several and isinstance(result, Sequence) else [result])]
    if not parts:
        raise DataError("there is nothing to report")
    heading = escape(str(title) if title is not None else "Reliability report" if several else parts[0][0])
    body = [f"<h2>{escape(name)}</h2>" * several + _section(one, asked) for name, one in parts]
    page = [
        '<!DOCTYPE html>\n<html lang="en"><head><meta charset="utf-8">',
        """<meta http-equiv="Content-Security-Policy" content="default-src 'none'; img-src data:; """
        """style-src 'unsafe-inline'">""",
        '<meta name="viewport" content="width=device-width, initial-scale=1">',
        f"<title>{heading}</title><style>{_STYLE}</style></head><body><h1>{heading}</h1>",
        *body,
        f"<footer>Made with bathtub {escape(__version__)} on {datetime.date.today()}.</footer></body></html>\n",
    ]
    write_text(target, "\n".join(page))
    return target


def _is_table(result: object) -> bool:
    return hasattr(type(result), "to_html")


def _heading(result: object) -> str:
    if _is_table(result):
        return "Table"
    if not type(result).__module__.startswith(f"{__package__}."):
        raise TypeError(
            f"a report is made from a fit, another of bathtub's results or a frame, not {type(result).__name__}"
        )
    if isinstance(result, Estimate):
        return result._name
    own = getattr(result, "_report", None)
    return title_of(result) if hasattr(result, "_title") or own is None else str(own().heading[0])


def _section(result: Any, asked: _Asked) -> str:
    _heading(result)
    if _is_table(result):
        return _table(result)
    data = _data_of(result)
    with captured_warnings() as found:
        _make_again(result)
        table, problem = _estimates(result, asked)
        is_system = isinstance(result, System)
        plots = [*(_plots(result.structure, asked) if is_system else ()), *_plots(result, asked)]
        sets = _cut_sets(result, asked) if is_system else ""
    warnings = [*(() if data is None else data._warnings), *(message for _, message in found), *problem]
    parts = [
        f'<div class="warnings"><h3>Warnings</h3>{_list(warnings)}</div>' * bool(warnings),
        "" if data is None else "<h3>Data</h3>" + _list(_about(data)),
        "" if result is data else _model(result, data, with_table=table is None),
        "" if table is None else "<h3>Estimates</h3>" + _table(table),
        "" if table is None else _meaning(result, table, asked.confidence),
        sets,
        "<h3>Plots</h3>" * bool(plots) + "".join(plots),
        '<p class="small">There were no warnings.</p>' * (not warnings),
    ]
    return "\n".join(filter(None, parts))


def _data_of(result: object) -> LifeData | None:
    found = result._all_data() if hasattr(result, "_all_data") else getattr(result, "data", result)
    return found if isinstance(found, LifeData) else None


def _about(data: LifeData) -> list[str]:
    first, *others = data._report().heading
    ages = data._ages()
    return [
        first.removeprefix("LifeData: "),
        *others,
        *[ages[:1].upper() + ages[1:]] * bool(ages and not any(line.startswith("Ages") for line in others)),
    ]


def _make_again(result: object) -> None:
    """A result does not keep the warnings that came with it."""
    result = result._model() if isinstance(result, Estimate) else result
    try:
        recipe = result.__reduce__()
    except (TypeError, BathtubError):
        return
    if isinstance(recipe, tuple) and recipe[0] is rebuild:
        make, arguments = recipe[1]
        make(**arguments)


def _model(result: Any, data: LifeData | None, *, with_table: bool) -> str:
    shown: Report = result._report() if hasattr(result, "_report") else Report([repr(result)])
    lines = list(shown.heading)
    if data is not None:
        lines = [line.removeprefix(data._description()).lstrip(",; ") for line in lines if line.lower() != data._ages()]
    first = next(iter(result.values())) if isinstance(result, Groups) else result
    lines += [f"Prior: {describe_all(first)}"] if isinstance(first, Posterior) else []
    # A system's own table lists its parts, which its estimates do not repeat.
    listed = with_table or isinstance(result, System | Alignment)
    table = _cells(shown.table[0], shown.table[1:]) if shown.table and listed else ""
    return (
        f"<h3>{'Result' if with_table else 'Model'}</h3>"
        + _list([x[:1].upper() + x[1:] if x.startswith(("log ", "at ")) else x for x in lines if x])
        + table
    )


def _called(method: Callable[..., Any], *first: object, **options: object) -> Any:
    """With those of the options that it takes."""
    taken = inspect.signature(method).parameters
    return method(*first, **{name: value for name, value in options.items() if name in taken})


def _estimates(result: Any, asked: _Asked) -> tuple[pd.DataFrame | None, list[str]]:
    """The table, or else the reason why there is none."""
    try:
        if isinstance(result, Groups):
            return result.to_frame(b_life=asked.b_life, t=asked.t, confidence=asked.confidence), []
        if isinstance(result, LifeModel):
            keys = [*result._summarised(), *map(BLife, asked.b_life), MeanLife(), *map(Reliability, asked.t)]
            return result._table(keys, asked.confidence).rename(index=result._shown_name), []
        if isinstance(result, System) and (top := _without_time(result)) is not None:
            return _top_event(top, asked.confidence), []
        if isinstance(result, System) and result._test_intervals():
            return _safety_function(result, asked), []
        if isinstance(result, EventTreeModel | Alignment):
            return result.to_frame(max(asked.t, default=None), asked.confidence), []
        if isinstance(result, Estimate):
            return result.to_frame(asked.confidence), []
        if hasattr(result, "summary"):
            return _called(result.summary, t=asked.t, confidence=asked.confidence), []
    except (NoEstimateError, ConvergenceError) as error:
        return None, [f"There is no table of estimates: {error}"]
    except DataError:
        # A system whose parts have fixed probabilities has no life to summarise.
        if asked.t or isinstance(result, Groups | LifeModel):
            raise
    return None, []


def _without_time(system: System) -> float | Estimate | None:
    """The probability of the top event, if that does not depend on time."""
    try:
        found: float | Estimate = system.unreliability()
    except DataError:
        return None
    return found


def _top_event(found: float | Estimate, confidence: float) -> pd.DataFrame:
    import pandas as pd

    table = found.to_frame(confidence) if isinstance(found, Estimate) else pd.DataFrame({"value": [found]})
    return table.set_axis(pd.Index(["probability of failure (the top event)"], name="quantity"))


def _safety_function(system: System, asked: _Asked) -> pd.DataFrame:
    """Over each time asked for, or else the longest time between tests."""
    import pandas as pd

    ends = asked.t or [max(system._test_intervals())]
    found = {f"PFDavg to {t:g}": system.pfd_average(t) for t in ends}
    found |= {f"PFD at {t:g}": system.unreliability(t) for t in ends}
    table = pd.concat([_top_event(x, asked.confidence) for x in found.values()]).drop(columns="t", errors="ignore")
    return table.set_axis(pd.Index(list(found), name="quantity"))


def _cut_sets(system: System, asked: _Asked) -> str:
    t = max(asked.t, default=None)
    try:
        sets = system.cut_sets(t) if t is not None or _without_time(system) is not None else system.structure.cut_sets()
        table = sets.to_frame(_MOST_SETS)
    except BathtubError:
        return ""
    table["components"] = [", ".join(map(str, names)) for names in table["components"]]
    return f"<h3>Minimal cut sets</h3><p>The first {len(table)} of {sets.count():,}.</p>{_table(table)}"


def _meaning(result: object, table: pd.DataFrame, confidence: float) -> str:
    if not any(str(name).endswith("lower") for name in table.columns):
        return ""
    if isinstance(result, Groups):
        table = next(iter(result.values())).summary(confidence=confidence)
    kinds = set(table["coverage"]) if "coverage" in table else {"credible"} if "prior" in table else set()
    tail = percent((1 + confidence) / 2)
    lines = [
        f"The bounds are the ends of a two-sided {percent(confidence)} interval. Each end alone is a one-sided "
        f"{tail} bound. For one-sided {percent(confidence)} bounds, use an interval of "
        f"{percent(2 * confidence - 1)}."
        if confidence > 0.5
        else "The bounds are the ends of a two-sided interval.",
        *(text for kind, text in _MEANINGS.items() if kind in kinds),
        "The bounds allow for the limited number of units and failures. They do not allow for a wrong model, or for "
        "conditions unlike those of the data.",
    ]
    if any(str(name).startswith("B") and str(name)[1:2].isdigit() for name in table.index):
        lines.append("B10 is the age by which 10% of units fail, and R(t) is the fraction that survive to age t.")
    return "<h3>What the bounds mean</h3>" + _list(lines)


def _plots(result: Any, asked: _Asked) -> Iterator[str]:
    from matplotlib import style
    from matplotlib.figure import Figure

    first = next(iter(result.values())) if isinstance(result, Groups) else result
    kinds: list[Mapping[str, object]] = [{}] if hasattr(result, "plot") else []
    if isinstance(first, LifeModel):
        kinds = [{"b_life": asked.b_life} if first is result else {}, {"kind": "reliability"}]
        kinds += [{"kind": "prior"}] * (isinstance(result, Posterior) and bool(result.prior))
    if isinstance(result, System) and _without_time(result) is not None:
        kinds = [{"kind": "importance"}]
    if isinstance(result, System) and (intervals := result._test_intervals()):
        kinds, asked = [{"kind": "pfd"}], asked._replace(t=asked.t or [max(intervals)])
    kinds = getattr(result, "_reported_plots", kinds)
    for options in kinds:
        image = io.BytesIO()
        with _DRAWING, style.context("default"):
            # A bare Figure needs no display, and does not appear in a notebook.
            ax = Figure((7.5, 5), layout="constrained").add_subplot()
            try:
                _called(result.plot, ax, confidence=asked.confidence, t=max(asked.t, default=None), **options)
            except (BathtubError, TypeError) as error:
                yield f'<p class="small">A plot was left out: {escape(str(error))}</p>'
                continue
            ax.figure.figure.savefig(image, format="png", dpi=150, metadata={"Software": None})
        source, words = base64.b64encode(image.getvalue()).decode(), f"{ax.get_title('left')}: {ax.get_ylabel()}"
        yield f'<img alt="{escape(words)}" src="data:image/png;base64,{source}">'


def _list(lines: Sequence[str]) -> str:
    return "<ul>" + "".join(f"<li>{escape(line)}</li>" for line in dict.fromkeys(lines)) + "</ul>"


def _table(table: pd.DataFrame) -> str:
    import pandas as pd

    footnote = getattr(table, "_footnote", "")
    shown = pd.DataFrame(table.iloc[:_MOST_ROWS])
    if not isinstance(shown.index, pd.RangeIndex) or shown.index.name:
        shown = shown.reset_index(allow_duplicates=True, names=[name or "" for name in shown.index.names])
    rows = [[_text(cell) for cell in row] for row in shown.astype(object).itertuples(index=False)]
    names = list(map(str, shown.columns))
    # Bounds go under their figure, so that a table of groups fits on paper.
    for i in range(len(names) - 2):
        if names[i + 1 : i + 3] == [f"{names[i]} lower", f"{names[i]} upper"]:
            for row in rows:
                row[i : i + 3] = [row[i] + f"\n{row[i + 1]} to {row[i + 2]}" * bool(row[i + 1]), "", ""]
    kept = [i for i in range(len(names)) if any(row[i] for row in rows)]
    notes = [f"The first {_MOST_ROWS} of {len(table):,} rows are shown."] * (len(table) > _MOST_ROWS) + [footnote]
    cells = _cells([names[i] for i in kept], [[row[i] for i in kept] for row in rows])
    return cells + "".join(f'<p class="small">{escape(note)}</p>' for note in notes if note)


def _text(cell: object) -> str:
    if isinstance(cell, Estimate):
        return "{} ({} to {})".format(*(figure(float(x)) for x in (cell.value, *cell._band(0.90))))
    if isinstance(cell, float | np.floating):
        return "" if np.isnan(cell) else figure(float(cell))
    return "" if cell is None or type(cell).__name__ in ("NAType", "NaTType") else str(cell)


def _cells(header: Sequence[str], rows: Sequence[Sequence[str]]) -> str:
    def cell(text: str) -> str:
        is_number = text.partition("\n")[0].replace(",", "").strip("-.e+0123456789") in ("", "inf")
        return f'<td class="number">{escape(text)}</td>' if is_number else f"<td>{escape(text)}</td>"

    head = "".join(f"<th>{escape(name)}</th>" for name in header)
    body = "".join(f"<tr>{''.join(map(cell, row))}</tr>" for row in rows)
    return f'<div class="table"><table><thead><tr>{head}</tr></thead><tbody>{body}</tbody></table></div>'
