"""Life data from whatever a user has: a frame, a file or a list of ages."""

from __future__ import annotations

import os
from collections.abc import Callable, Hashable, Mapping, Sequence
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from .._arrays import aligned, column
from .._spelling import check_keywords, did_you_mean
from .._types import Frame, is_frame
from ..errors import DataError
from .files import read_life_data
from .life import Columns, LifeData
from .status import failed_flags

Data: TypeAlias = "LifeData | Frame | str | os.PathLike[str] | ArrayLike"


class Keywords(Columns, total=False):
    """Those of ``read_life_data``, for functions that pass them on."""

    sheet: str | int | Sequence[str | int] | None
    encoding: str | None
    delimiter: str | None
    decimal: str | None


_OF_FILES = Keywords.__annotations__.keys() - Columns.__annotations__.keys()
_OF_LISTS = ("failed", "censored", "survivors", "count", "entry", "mode", "group", "plan", "unit")


def life_data(data: object, keywords: Mapping[str, Any], caller: Callable[..., object], by: object = None) -> LifeData:
    """``by`` names the column of groups, or is "mode" or "group" for the labels that the data have."""
    if isinstance(data, LifeData) and not keywords and by is None:
        return data
    check_keywords(caller, keywords, Keywords.__annotations__)
    if isinstance(data, LifeData):
        if keywords:
            raise TypeError(f"{next(iter(keywords))}= is for a frame or a file, and these data have been read already")
        _check_labels(data, by)
        return data
    if isinstance(data, Mapping):
        import pandas as pd

        data = pd.DataFrame(dict(data))
    if isinstance(data, str | os.PathLike):
        return _of_table(lambda **given: read_life_data(data, **given), keywords, by)
    if unused := sorted(keywords.keys() & _OF_FILES):
        raise TypeError(f"{unused[0]}= is for a file, and these data are not in one")
    is_series = hasattr(data, "iloc") and all(isinstance(value, Hashable) for value in [*keywords.values(), by])
    if is_frame(data) or (is_series and _is_table(data)):
        return _of_table(lambda **given: LifeData.from_frame(data, **given), keywords, by)  # type: ignore[arg-type]
    if not hasattr(data, "__len__") or isinstance(data, type):
        raise TypeError(
            f"the data come first, as a frame, a file's name, a list of failure times or a bt.LifeData, not "
            f'{data.__name__ if isinstance(data, type) else type(data).__name__}; write bt.fit(frame, "weibull")'
        )
    if by is not None and not isinstance(by, str):
        keywords, by = {**keywords, "group": by}, "group"
    found = _of_list(data, dict(keywords))
    _check_labels(found, by)
    return found


def _is_table(series: Any) -> bool:
    """A Series of durations, or one with more columns in its index, as after a groupby."""
    return series.dtype.kind in "mM" or any(name is not None for name in series.index.names)


def _of_table(read: Callable[..., LifeData], keywords: Mapping[str, Any], by: object) -> LifeData:
    if isinstance(by, list) and len(by) == 1:
        by = by[0]
    if not isinstance(by, Hashable):
        raise TypeError(
            "by= names one column; to group by several, join them first, as in "
            'frame["key"] = frame["site"] + " " + frame["lot"].astype(str)'
        )
    role = "mode" if by == "mode" else "group"
    if by is None or (by == role and keywords.get(role) is not None):
        return read(**keywords)
    if keywords.get(role) not in (None, by):
        raise DataError(f"by={by!r} and group={keywords[role]!r} both name the groups; leave out group=")
    try:
        return read(**{**keywords, role: by})
    except DataError as error:
        message = str(error).replace(f"{by!r} for {role}=", f"{by!r} for by=")
        if "group is missing" in message:
            message += f'; if the column holds failure modes, write by="mode", mode={by!r}'
        elif f"{by!r} for by=" in message and by == role:
            message += f"; name the column of {role}s with {role}="
        raise DataError(message) from None


def _of_list(ages: Any, keywords: dict[str, Any]) -> LifeData:
    """The keywords give a value for each age, in place of the name of a column."""
    named = [name for name, x in keywords.items() if name not in _OF_LISTS or (isinstance(x, str) and name != "unit")]
    if named:
        raise TypeError(
            f"{named[0]}= names a column, but the data are a list of ages; give the whole frame, or a list as failed="
        )
    survivors, censored = keywords.pop("survivors", None), keywords.pop("censored", None)
    if sum(x is not None for x in (survivors, censored, keywords.get("failed"))) > 1:
        raise DataError("give only one of failed=, censored= and survivors=")
    if survivors is not None:
        if others := keywords.keys() - {"plan", "unit"}:
            raise DataError(f"{others.pop()}= needs one list of all the ages; give failed= in place of survivors=")
        return LifeData.from_failures(ages, survivors, **keywords)
    if censored is not None:
        censored = aligned(time=ages, censored=censored)[1]
        keywords["failed"] = (
            np.zeros(len(ages), bool) if censored is True else ~failed_flags(_flags(censored), "censored")
        )
    elif keywords.get("failed") is True:
        keywords["failed"] = None
    column(ages, "the list of ages")
    return LifeData(ages, **keywords)


def _flags(censored: Any) -> Any:
    if np.asarray(censored).dtype.kind not in "biuf":
        raise DataError("censored= takes 1 or True for a suspension; give statuses such as F and S as failed=")
    return censored


def _check_labels(data: LifeData, by: object) -> None:
    if by is not None and not (isinstance(by, str) and by in ("group", "mode", data._names.group)):
        names = ["group", "mode", *filter(None, [data._names.group])]
        raise DataError(
            f'by must be "group" or "mode", not {by!r}, since these data have been read already; give the frame or the '
            f"file itself, or read it with group={by!r}{did_you_mean(by, names)}"
        )
