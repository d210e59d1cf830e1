"""Totals and subtotals among the rows of a table."""

from __future__ import annotations

import re
from collections.abc import Collection

import numpy as np

from ..._arrays import Floats
from ..._warn import issue_warning
from ...errors import DataError
from .column import Column, Kind, Mask, NumberColumn, Positions, folded
from .table import Table

_TOTALS = "total totals subtotal subtotals summe zwischensumme gesamt gesamtergebnis totale totaal suma итого 合计 合計"
_AVERAGES = "mean average avg median"
# These are also everyday words, so they mark a summary only with other evidence.
_DOUBTFUL = "sum all result ergebnis"
_STATISTICS = "count min max minimum maximum stdev std deviation mtbf mttf"
_WORDS = f"{_TOTALS} {_AVERAGES} {_DOUBTFUL} {_STATISTICS}".split()

_SUMMARY = re.compile(
    r"(.* )?(sub)?totals?:?|totals?( (of|for|hours|time|units|cycles|count)\b.*|:.*)"
    rf"|(sum|{_AVERAGES.replace(' ', '|')}|{_TOTALS.replace(' ', '|')}):?"
)
_TOTAL = re.compile(rf".*\b({_TOTALS.replace(' ', '|')})\b.*")
_SUBTOTAL = re.compile(r".*\b(sub[- ]?totals?|grand total|zwischensumme)\b.*")
_SUM = re.compile(rf"(.* )?({_DOUBTFUL.replace(' ', '|')})( .*|:)?")
_STATISTIC = re.compile(r"(count|min|max|minimum|maximum|stdev|std\.?( dev\.?)?|standard deviation|mt[bt]f):?")
_NESTING = 64


def without_totals(table: Table, statuses: Collection[str], ignored: Collection[int] = ()) -> Table:
    """Skips each row that is labelled as a total and adds up. One that does not add up is refused, or warned of.

    A row that has one of the folded ``statuses`` is never skipped, and the ``ignored`` columns hold no labels.
    """
    columns = table.columns()
    worded = [i for i, column in enumerate(columns) if i not in ignored and not isinstance(column, NumberColumn)]
    labelled = [(i, rows) for i in worded if (rows := _labelled(columns[i], i == 0)).size]
    if not labelled:
        return table
    filled = np.sum([column.filled for column in columns], axis=0)
    first = np.argmax([column.filled for column in columns], axis=0)
    record = np.logical_or.reduce([_has(column, statuses) for column in columns])
    candidate, certain, doubtful, average = (np.zeros(len(table), np.bool_) for _ in range(4))
    label = np.zeros(len(table), np.int64)
    for i, rows in labelled:
        found = columns[i].take(rows).categories()
        summary, total, stars = (found.rows(test) for test in (_SUMMARY.fullmatch, _TOTAL.fullmatch, _is_stars))
        sparse, leads, is_last = filled[rows] < np.median(filled), first[rows] == i, rows == len(table) - 1
        # A remark such as "average" at the end of a complete row is no total.
        short = filled[rows] < sum(name != "" for name in table.names)
        sure = summary & (leads | (is_last & (short | total))) & table.is_file
        statistic = found.rows(_STATISTIC.fullmatch) & leads & (rows >= len(table) - 6)
        repeats = np.bincount(found.codes)[found.codes]
        statistic &= repeats == 1
        # A remark such as "total loss" may be on any number of complete rows.
        total &= summary | sparse | leads | (repeats <= 100)
        likely = found.rows(_SUBTOTAL.fullmatch) | statistic | ((summary | total | stars) & sparse & (leads | total))
        possible = sure | likely | total | stars | ((summary | found.rows(_SUM.fullmatch)) & (leads | sparse))
        certain[rows[sure]], doubtful[rows[likely]], candidate[rows[possible]] = True, True, True
        average[rows[summary & ~total & ~found.rows(_SUM.fullmatch)]] = True
        label[rows[sure | likely]] = i
    candidate &= ~record
    skipped = _add_up(columns, candidate, np.where(certain | doubtful, 1, 2), average)
    # Once some rows are known to be totals, a group of one row has its total too.
    skipped = _add_up(columns, candidate, np.ones(len(table), np.int64), average) if skipped.any() else skipped
    if (wrong := certain & ~skipped).any():
        row = int(wrong.argmax())
        place = table.place(row)
        shown = columns[label[row]].literal(row)
        cure = f"remove that {place.split()[0]}"
        if columns[label[row]].of_kind(Kind.TEXT).all() and np.isnan(columns[label[row]].amounts).all():
            cure += f", or give ignore={table.names[label[row]]!r} if it is only a name"
        raise DataError(f"{place}: {shown} marks a summary, but not of the rows above; {cure}")
    if (unsure := doubtful & ~skipped & ~record).any():
        row = int(unsure.argmax())
        shown = columns[label[row]].literal(row)
        issue_warning(f"{table.place(row)} is marked {shown}, but was read as data; if it is a summary, remove it")
    return table.without(skipped, "as totals")


def unlabelled_total(table: Table, values: Column) -> int | None:
    """A row in which ``values`` is the sum of those above: the last, or one that lacks a label that the others have."""
    if len(table) < 5:
        return None
    amounts = values.amounts
    with np.errstate(all="ignore"):
        if amounts[-1] > 0 and abs(amounts[:-1].sum() - amounts[-1]) <= 1e-9 * amounts[-1]:
            return len(table) - 1
    for column in table.columns():
        blank = ~column.filled
        if 0 < blank.sum() < len(table) / 2:
            found = _add_up([values], blank, np.full(len(table), 2), np.zeros_like(blank), tolerance=1e-9)
            if found.sum() > blank.sum() / 2:
                return int(found.argmax())
    return None


def _labelled(column: Column, is_first: bool) -> Positions:
    # SAP marks its totals with stars, in a first column that holds nothing else.
    if is_first and "" in column.words and all(_is_stars(word) for word in column.words - {""}):
        return np.flatnonzero(column.filled)
    return np.flatnonzero(column.mentions(_WORDS))


def _is_stars(text: str) -> bool:
    return set(folded(text)) == {"*"}


def _has(column: Column, words: Collection[str]) -> Mask:
    return column.few.rows(words.__contains__) if column.few else np.zeros(len(column), np.bool_)


def _add_up(
    columns: list[Column], candidates: Mask, fewest: Positions, averages: Mask, *, tolerance: float = 1e-3
) -> Mask:
    """The candidates in which each number sums or averages at least ``fewest`` rows, or repeats its group's key."""
    rows = np.flatnonzero(candidates)
    # The number of data rows above each candidate, and at the start of each run that it may cover.
    above = rows - np.arange(rows.size)
    starts = [np.concatenate([np.zeros(back, np.int64), above])[: rows.size] for back in range(1, _NESTING)]
    starts = [np.zeros_like(above), *starts[: rows.size]]
    some, every = np.zeros(rows.size, np.bool_), np.ones(rows.size, np.bool_)
    for column in columns:
        if np.isnan(column.amounts[rows]).all() or column.numbers_rows:
            continue
        fits = np.zeros(rows.size, np.bool_)
        for values in (column.numbers.point, column.numbers.comma):
            with np.errstate(all="ignore"):
                sums = np.concatenate([[0], np.nancumsum(values[~candidates])])
                for start in starts:
                    total, long_enough = sums[above] - sums[start], above - start >= fewest[rows]
                    fits |= long_enough & _agrees(values[rows], total, tolerance)
                    fits |= long_enough & averages[rows] & _agrees(values[rows], total / (above - start), tolerance)
        previous = np.concatenate([[np.nan], column.amounts[~candidates]])[above]
        some |= fits
        every &= fits | np.isnan(column.amounts[rows]) | (column.amounts[rows] == previous)
    found = np.zeros(len(candidates), np.bool_)
    found[rows] = some & every
    return found


def _agrees(shown: Floats, exact: Floats, tolerance: float) -> Mask:
    """A total may have been rounded, but by no more than to a whole number."""
    return np.asarray(np.abs(shown - exact) <= np.minimum(tolerance * np.abs(exact), 0.5 + 1e-9 * np.abs(exact)))
