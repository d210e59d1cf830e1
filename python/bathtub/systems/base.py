"""What all models of a system share."""

from __future__ import annotations

import functools
from collections.abc import Callable, Mapping
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from .. import _core
from .._arrays import Floats, floats, optional_real, whole
from .._display import Report, Reported, as_code, counted
from .._estimate import Kind
from .._life import title_of
from .._record import Reduced, rebuild
from .._sources import Sources
from .._warn import captured_warnings, warn
from ..errors import DataError
from ..inference import BLife, Estimate
from .function import StructureFunction
from .parts import KEYWORDS, Parts, PartType, part_model
from .uncertain import all_sources, is_bayesian, is_uncertain, plug_in

MAX_EVENTS = 1_000_000_000
KINDS: dict[str, Kind] = {
    **dict.fromkeys(["reliability", "interval_reliability", "availability"], "reliability"),
    **dict.fromkeys(["operational_availability", "average_availability"], "reliability"),
    **dict.fromkeys(["unreliability", "unavailability", "average_unavailability", "pfd_average"], "unreliability"),
    **dict.fromkeys(["hazard", "failure_frequency", "pfh"], "rate"),
    **dict.fromkeys(["b_life", "mean_life", "mean_up_time", "mean_down_time", "mean_cycle_time"], "life"),
}


class Model(Reported):
    _monte_carlo: _core.MonteCarlo | None = None

    def __init__(self, structure: StructureFunction, known: Mapping[str, Any]) -> None:
        self._structure, self._parts = structure, Parts(structure, known)

    @property
    def structure(self) -> StructureFunction:
        """The block diagram, network or fault tree."""
        return self._structure

    def given(self, **changes: Any) -> Any:
        """The same model, with changes to what ``Structure.given`` takes.

        A mapping changes only the entries that it names. One distribution or probability is for every component,
        whatever it had. ``None`` removes an option, or one of its common causes, spares, crews or shut-off rules.
        """
        return self._structure.given(**self._merged(changes))

    def _merged(self, changes: Mapping[str, Any]) -> dict[str, Any]:
        known = dict(self._parts.known)
        for option, change in changes.items():
            if option in KEYWORDS and not hasattr(change, "items") and change is not None:
                known = {key: value for key, value in known.items() if key not in KEYWORDS}
            elif option in (*KEYWORDS, "repair") and hasattr(change, "items"):
                change = dict(change.items())
                for keyword in KEYWORDS if option in KEYWORDS else [option]:
                    known[keyword] = self._without(keyword, known, change)
                change = known[option] | change
            elif hasattr(change, "items"):
                merged = (known[option] if isinstance(known.get(option), dict) else {}) | dict(change.items())
                change = {key: value for key, value in merged.items() if value is not None}
            known[option] = change
        return {key: value for key, value in known.items() if not _is_empty(value)}

    def _without(self, keyword: str, known: Mapping[str, Any], change: Mapping[str, Any]) -> dict[str, Any]:
        """What one keyword says, by name, of everything that a change leaves alone."""
        types, given = self._parts.types, known.get(keyword, {})
        if not isinstance(given, dict):
            named = {
                key
                for other in KEYWORDS
                if keyword in KEYWORDS and isinstance(known.get(other), dict)
                for key in known[other]
            }
            given = {
                types.get(name, name): given
                for name in self._structure.components
                if types.get(name, name) not in named
            }
        return {key: value for key, value in given.items() if key not in change and types.get(key, key) not in change}

    def _history(
        self,
        repair_model: _core.RepairModel,
        repairs: list[_core.Distribution],
        of: str,
        t: ArrayLike | None,
        options: dict[str, object],
    ) -> Estimate:
        if (t is None) != (of == "mean_life"):
            raise DataError(f"simulating {of!r} {'needs a' if t is None else 'takes no'} time t")
        at = times(t)
        runs = (
            whole(options["replications"], "replications"),
            whole(options["seed"], "seed"),
            float(whole(options["max_events"], "max_events")),
            {"accelerated": True, "crude": False}.get(str(options["scheme"])),
        )
        ages = np.zeros(0) if at is None else at.ravel()
        if self._monte_carlo is None:
            distributions = [part_model(kind) for kind in self._parts.kinds], repairs
            found = repair_model.simulate(distributions, of, ages, runs)
            warn(found.warnings)
            return self._simulated(found.estimates, of, at, options)
        core = self._monte_carlo.simulate(repair_model, of, ages, runs)
        if self._plugged_in is not None:
            core = core.plugged_in(np.ravel(self._plugged_in._simulate_again(of, at, options).value).tolist())
        return self._simulated(core, of, at, options)

    def _simulated(
        self,
        core: _core.Estimates,
        of: str,
        at: Floats | None,
        options: dict[str, object],
    ) -> Estimate:
        again = self._simulate_again, (of, at, options)
        return Estimate(core, label(of.replace("_", " "), at), again, "t", at, kind=KINDS.get(of))

    def _simulate_again(self, of: str, at: Floats | None, options: dict[str, object]) -> Estimate:
        found: Estimate = rebuild(getattr(self, "simulate"), {"of": of, "t": at, **options})  # noqa: B009
        return found

    def _drawn_kinds(self) -> list[PartType]:
        return self._parts.kinds

    def _sources(self) -> Sources:
        return all_sources(self._drawn_kinds())

    @functools.cached_property
    def _plugged_in(self) -> Self | None:
        """The model with each fit's own distribution, if nothing in it is Bayesian. It gives every central value."""
        uncertain = [kind.value for kind in self._drawn_kinds() if is_uncertain(kind)]
        if any(is_bayesian(x) or plug_in(x) is x for x in uncertain) or "subsystem_tests" in self._parts.known:
            return None
        known = {key: value for key, value in self._parts.known.items() if key not in ("draws", "seed")}
        for key in known.keys() & {"life", "reliability", "unreliability", "repair"}:
            known[key] = (
                {name: plug_in(x) for name, x in known[key].items()}
                if isinstance(known[key], dict)
                else plug_in(known[key])
            )
        return type(self)(self._structure, known)

    def _estimate(
        self,
        core: _core.Estimates,
        method: str,
        at: Floats | None,
        argument: str = "t",
        variables: Callable[[int], _core.Variable] | None = None,
    ) -> Estimate:
        """The answer to a public method, from draws."""
        arguments = () if at is None else (at,)
        if self._plugged_in is not None:
            core = core.plugged_in(np.ravel(getattr(self._plugged_in, method)(*arguments)).tolist())
            if variables is not None and len(self._sources()) > 1:
                with captured_warnings():
                    core = core.jointly([variables(i) for i in range(1 if at is None else at.size)])
        if method == "b_life" and self._monte_carlo is not None:
            core = self._monte_carlo.within_end(core)
        name = BLife._label_at(at) if method == "b_life" and at is not None else label(method.replace("_", " "), at)
        recipe = getattr(self, method), arguments
        return Estimate(core, name, recipe, argument, at, kind=KINDS[method], variables=variables)

    def __reduce__(self) -> Reduced:
        return rebuild, (given, {"structure": self._structure, **self._parts.known})

    def _title(self) -> str:
        raise NotImplementedError

    def _report(self) -> Report:
        parts = self._parts
        members: list[list[str]] = [[] for _ in parts.kinds]
        places = {id(kind): i for i, kind in enumerate(parts.kinds)}
        for name, kind in zip(self._structure.components, parts.described, strict=True):
            members[places[id(kind)]].append(name)
        rows = [
            [
                ", ".join(names[:4]) + f" and {len(names) - 4} more" * (len(names) > 4),
                kind.keyword,
                title_of(kind.value),
                title_of(kind.repair),
            ]
            for kind, names in zip(parts.kinds[:20], members, strict=False)
            if names
        ]
        extras = [
            f"{key}: {as_code(parts.known[key])}"[:200]
            for key in ("common_causes", "spares", "standby", "dormant", "switch", "load_sharing", "crews", "shut_off")
            if key in parts.known
        ]
        heading = [f"{self._title()} of {counted(len(self._structure.components), 'component')}", *extras]
        heading += [f"The first 20 of {len(parts.kinds):,} types:"] * (len(parts.kinds) > 20)
        columns = ["components", "given", "as", "repair"][: 3 + ("repair" in parts.known)]
        return Report(heading, columns, [row[: len(columns)] for row in rows])


def given(structure: StructureFunction, **known: Any) -> Any:
    if not isinstance(structure, StructureFunction):
        raise TypeError("a model needs a structure")
    return structure.given(**known)


def times(t: ArrayLike | None) -> Floats | None:
    return None if t is None else np.array(floats(t, "t"))


def flat(at: Floats | None) -> Floats | None:
    return None if at is None else at.ravel()


def one_time(t: float | None) -> float | None:
    return optional_real(t, "t")


def index_name(name: str, at: Floats | None) -> str:
    """What the core calls a question to a system that is repaired."""
    return "point " * (at is not None and name in ("availability", "unavailability")) + name.replace("_", " ")


def label(name: str, at: Floats | None) -> str:
    return name if at is None or at.ndim else f"{name} at {float(at):.12g}"


def _is_empty(value: object) -> bool:
    return isinstance(value, dict) and not value
