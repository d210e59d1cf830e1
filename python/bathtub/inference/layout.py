"""How the options of ``bt.fit`` and ``bt.posterior`` divide a population into parts."""

from __future__ import annotations

import datetime as dt
import re
from collections.abc import Callable, Hashable, Iterable, Mapping
from dataclasses import dataclass
from itertools import chain
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from .. import _core
from .._arrays import Floats, floats, real
from .._display import counted
from .._spelling import did_you_mean
from .._warn import issue_warning
from ..data.accepted import life_data
from ..data.labels import Label, distinct
from ..data.life import LifeData
from ..data.rows import Truncated
from ..data.tables.units import is_time, stated_unit, unit_length
from ..distributions import Distribution, as_family
from ..errors import DataError, LimitError

Masked: TypeAlias = "Label | Iterable[Label] | Mapping[Any, Iterable[Label]] | None"
"""Labels that stand for any mode, or the modes that each label stands for."""
Bathtub: TypeAlias = "bool | Mapping[str, Label | Iterable[Label]]"
"""True, or the labels of the "defect" and of the "wear" mode."""
Truncation: TypeAlias = "ArrayLike | str | dt.date | dt.timedelta | None"
BATHTUB_MODES = ("defect", "wear")
_MOST_MODES = 12
_DATE = re.compile(r"\d{4}-\d\d-\d\d([ T][\d:.]+)?")


@dataclass(frozen=True)
class Layout:
    families: dict[Label, type[Distribution]]
    """By mode or by subpopulation. A single distribution has the name ""."""
    options: dict[str, Any]
    """The checked keywords that give this layout again."""
    labels: dict[Label, list[Label]]
    """The modes that each label in the data may stand for."""

    @property
    def is_mixture(self) -> bool:
        return "populations" in self.options

    @property
    def has_modes(self) -> bool:
        return "by" in self.options or "bathtub" in self.options

    @property
    def family(self) -> type[Distribution] | dict[Label, type[Distribution]]:
        """As it is given to ``bt.fit``."""
        return self.families if self.has_modes else next(iter(self.families.values()))

    def structure(self, data: LifeData | None, fixed: Mapping[Label, Mapping[str, float]]) -> _core.PopulationStructure:
        parts = [
            (str(name), family._core_name(fixed.get(name, {})), [*fixed.get(name, {}).items()])
            for name, family in self.families.items()
        ]
        bit = {mode: 1 << k for k, mode in enumerate(self.families)}
        bits: dict[object, int] = {label: sum(map(bit.__getitem__, own)) for label, own in self.labels.items()}
        causes = [bits.get(label, 0) for label in data._labels["mode"]] if data is not None and self.labels else []
        limits: Floats = np.zeros(0)
        if data is not None and "truncation" in self.options:
            limits = np.full(len(data), self.options["truncation"], dtype=np.float64)
        defective = 0 if "defective" in self.options or "bathtub" in self.options else None
        dead = "dead_on_arrival" in self.options
        return _core.PopulationStructure([*parts], self.is_mixture, defective, dead, causes, limits)

    def fixed(self, given: Mapping[str, float] | None) -> dict[Label, dict[str, float]]:
        """A plain name fixes that parameter in every part, and "wear: shape" in one."""
        found: dict[Label, dict[str, Any]] = {name: {} for name in self.families}
        for key, value in dict(given or {}).items():
            mode, _, name = str(key).rpartition(": ")
            if not (owners := [own for own in found if mode in ("", str(own))]):
                raise DataError(f"fixed= names the mode {mode!r}, but the modes are {list(found)}")
            if name in ("fraction", "dead fraction"):
                raise DataError(f"the {name} can be fixed in bt.posterior, but not in bt.fit")
            for owner in owners:
                found[owner][name] = real(value, str(key))
        return {name: self.families[name]._canonical(own) for name, own in found.items()}

    def title(self) -> str:
        families = ", ".join(dict.fromkeys(family.__name__ for family in self.families.values()))
        if "bathtub" in self.options:
            return f"Bathtub curve ({families})" + " with units dead on arrival" * ("dead_on_arrival" in self.options)
        if self.is_mixture:
            return f"Mixture of three {families} populations"
        if self.has_modes:
            return f"{counted(len(self.families), 'competing failure mode')} ({families})"
        if "truncation" in self.options:
            return f"Right-truncated {families}"
        words = {"defective": "a defective fraction", "dead_on_arrival": "units dead on arrival"}
        return f"{families} with {' and '.join(text for name, text in words.items() if name in self.options)}"


def read(
    data: object, columns: Mapping[str, Any], caller: Callable[..., object], by: object, truncation: Truncation
) -> tuple[LifeData, float | Floats | None]:
    """The data, and their truncation ages as numbers."""
    if truncation is None:
        return life_data(data, columns, caller, by), None
    is_date = isinstance(truncation, dt.date | np.datetime64) or (
        isinstance(truncation, str) and _DATE.fullmatch(truncation) is not None
    )
    if not is_date and not isinstance(truncation, str):
        found = life_data(data, columns, caller, by)
        return found, _truncation_ages(truncation, found)
    if isinstance(data, LifeData | list | tuple | np.ndarray):
        raise DataError("truncation= can be a date or the name of a column only for a frame or a file; give the ages")
    group = columns.get("group")
    if isinstance(by, list) and len(by) == 1:
        by = by[0]
    if by is not None and by != "mode" and (by != "group" or group is None):
        if not isinstance(by, Hashable) or group not in (None, by):
            raise DataError("by= names the one column of groups; leave out group=, or join several columns first")
        group = by
    given: Any = truncation
    reading = Truncated(None, given, group) if is_date else Truncated(given, None, group)
    found = life_data(data, {**columns, "group": reading}, caller)
    return found, np.array(found._labels.pop("truncation"), dtype=np.float64)


def _truncation_ages(given: Any, data: LifeData) -> float | Floats:
    """Numbers or durations, in the unit of the data."""
    header = getattr(given, "name", None)
    if isinstance(given, dt.timedelta):
        given = np.timedelta64(given)
    values = data._for_each_row(given, "truncation")
    if getattr(getattr(values, "dtype", None), "kind", None) == "m":
        if not is_time(data.unit or ""):
            raise DataError('truncation holds durations, so the ages need a unit of time; give unit=, such as "days"')
        values = np.asarray(values) / np.timedelta64(1, "us") / unit_length(data.unit)
    elif isinstance(header, str) and data.unit and stated_unit(header) not in (None, data.unit):
        raise DataError(
            f"the ages are in {data.unit} and truncation={header!r} is in {stated_unit(header)}, but numbers are not "
            "converted; put them in one unit. If they are already, give truncation= as a list"
        )
    ages = floats(values, "truncation")
    if ages.ndim and ages.shape != (len(data),):
        raise DataError(f"truncation must be one age, or one for each of the {len(data)} rows")
    return ages.copy() if ages.ndim else float(ages)


def has_vague_modes(data: LifeData) -> bool:
    """Whether several modes have failures within intervals, so that they cannot be fitted one at a time."""
    tally = data._core.tally()
    return bool(tally["left"] + tally["interval"]) and len(distinct(data._labels.get("mode", ()))) > 1


def layout_of(
    data: LifeData | None,
    family: Any,
    *,
    by_mode: bool,
    populations: int = 1,
    defective: bool,
    dead_on_arrival: bool,
    truncation: float | Floats | None,
    masked: Masked,
    bathtub: Bathtub,
) -> Layout:
    for name, flag in {"defective": defective, "dead_on_arrival": dead_on_arrival}.items():
        if not isinstance(flag, bool | np.bool_):
            raise TypeError(f"{name} must be True or False, not {flag!r:.60}")
    if not isinstance(bathtub, bool | np.bool_ | Mapping):
        raise TypeError('bathtub must be True, or the labels of each mode, as in {"defect": "solder", "wear": "fan"}')
    is_bathtub = isinstance(bathtub, Mapping) or bool(bathtub)
    kinds = {
        "defective" if defective else "dead_on_arrival": defective or (dead_on_arrival and not is_bathtub),
        "truncation": truncation is not None,
        "populations": populations != 1,
        "bathtub" if is_bathtub else 'by="mode"': is_bathtub or by_mode,
    }
    if len(chosen := [name for name, given in kinds.items() if given]) > 1:
        why = ", since returns alone cannot show what share of units fail" * (chosen == ["defective", "truncation"])
        raise DataError(f"{chosen[0]} and {chosen[1]} cannot be combined{why}")
    if masked is not None and not (by_mode or is_bathtub):
        raise DataError(
            'masked= applies only with by="mode" or bathtub=; for the modes of each group, fit each of data.by_group()'
        )
    if not (by_mode or is_bathtub):
        given = {"defective": defective, "dead_on_arrival": dead_on_arrival}
        options: dict[str, Any] = {name: True for name, flag in given.items() if flag}
        options |= {} if truncation is None else {"truncation": truncation}
        options |= {} if populations == 1 else {"populations": populations}
        names: list[Label] = [""] if populations == 1 else [*range(1, populations + 1)]
        return Layout(dict.fromkeys(names, as_family(family)), options, {})
    seen = [] if data is None else distinct(data._labels.get("mode", ()))
    if not seen and data is not None and (masked is not None or not is_bathtub or isinstance(bathtub, Mapping)):
        data._rows("mode")
    stands_for = _masks(masked, seen)
    if is_bathtub:
        modes: list[Label] = [*BATHTUB_MODES]
        owners = _owners(bathtub, seen) if isinstance(bathtub, Mapping) else {mode: [mode] for mode in modes}
    else:
        named = [label for label in seen if label not in stands_for]
        modes = [*family] if isinstance(family, Mapping) else distinct(tuple(chain(named, *stands_for.values())))
        owners = {mode: [mode] for mode in modes}
    if len(modes) > _MOST_MODES:
        raise LimitError(f"at most {_MOST_MODES} modes can be fitted together, not {len(modes)}; pool the rare ones")
    if not modes:
        raise DataError('every cause is masked; name the modes, as in bt.fit(data, {"seal": "weibull", ...}, ...)')
    labels = {label: _modes_of(label, stands_for, owners, modes, is_bathtub) for label in seen}
    families = family if isinstance(family, Mapping) else dict.fromkeys(modes, family)
    if set(families) != set(modes):
        raise DataError(f"give one family for each of the modes {modes}, not for {list(families)}")
    options = {"by": "mode"}
    if is_bathtub:
        own = {mode: [label for label in owners if mode in owners[label]] for mode in modes}
        options = {"bathtub": own if isinstance(bathtub, Mapping) else True}
        options |= {"dead_on_arrival": True} if dead_on_arrival else {}
    options |= {"masked": {label: labels[label] for label in stands_for if label in labels}} if seen else {}
    return Layout({mode: as_family(families[mode]) for mode in modes}, options, labels)


def _listed(given: Any) -> list[Label]:
    found = list(given) if isinstance(given, Iterable) and not isinstance(given, str) else [given]
    if not all(isinstance(label, Hashable) and label is not None for label in found):
        raise TypeError(f"a mode's label must be text or a number, not {given!r:.60}")
    return found


def _check_seen(given: Iterable[Label], seen: list[Label], keyword: str) -> None:
    for label in given:
        if seen and label not in seen:
            issue_warning(f"{keyword}= names {label!r}, which no failure has{did_you_mean(label, seen)}")


def _masks(masked: Masked, seen: list[Label]) -> dict[Label, list[Label]]:
    """An empty list stands for every mode."""
    if isinstance(masked, Mapping):
        found = {label: [] if own is None else _listed(own) for label, own in masked.items()}
    else:
        found = {label: [] for label in ([] if masked is None else _listed(masked))}
    _check_seen(found, seen, "masked")
    return found


def _owners(bathtub: Mapping[str, Any], seen: list[Label]) -> dict[Label, list[Label]]:
    if set(bathtub) != set(BATHTUB_MODES):
        raise DataError(f'bathtub= must give the labels of "defect" and of "wear", not of {list(bathtub)}')
    found: dict[Label, list[Label]] = {}
    for mode in BATHTUB_MODES:
        for label in _listed(bathtub[mode]):
            found.setdefault(label, []).append(mode)
    _check_seen(found, seen, "bathtub")
    return found


def _modes_of(
    label: Label,
    stands_for: Mapping[Label, list[Label]],
    owners: Mapping[Label, list[Label]],
    modes: list[Label],
    is_bathtub: bool,
) -> list[Label]:
    found: set[Label] = set()
    for name in stands_for.get(label, [label]):
        if name not in owners and name not in modes:
            cure = f'give bathtub={{"defect": [{name!r}, ...], "wear": [...]}}' if is_bathtub else "give it a family"
            raise DataError(f"{name!r} is not among the modes {modes}; {cure}, or if it is unknown, masked={name!r}")
        found.update(owners.get(name, [name]))
    return [mode for mode in modes if mode in found or not found]
