"""How many units to put in each stage of a series system."""

from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING, Literal

from .. import _core
from .._arrays import optional_real, real, whole
from .._display import Report, Reported, as_code, figure
from .._estimate import Answer, Estimate, Kind
from .._life import Life, as_life
from .._record import Record
from .._sources import Sources
from .._spelling import refuse
from .._warn import captured_warnings
from ..counts import PassFail
from ..errors import BathtubError, DataError
from .parts import PartType, is_memoryless
from .uncertain import all_sources, unknown, unknowns

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.axes import Axes


class Stage(Record):
    """Like units at a ``cost`` each, of which ``needed`` must work. Give a unit's ``life`` or its ``reliability``.

    Spares on ``"hot"`` standby age like the others. Those on ``"cold"`` standby do not, and need an exponential life.
    The life may be a fit or a posterior, and the reliability an estimate; the stage's units then share its uncertainty.

    >>> bt.systems.Stage(cost=12, reliability=0.8)
    Stage(cost=12, reliability=0.8)
    """

    cost: float
    needed: int
    standby: str
    _defaults = {"life": None, "reliability": None, "needed": 1, "standby": "hot"}  # noqa: RUF012

    def __init__(
        self,
        *,
        cost: float,
        life: Life | None = None,
        reliability: float | Estimate | PassFail | None = None,
        needed: int = 1,
        standby: Literal["hot", "cold"] = "hot",
    ) -> None:
        if (life is None) == (reliability is None):
            raise TypeError("a stage needs either life= or reliability=")
        life = None if life is None else as_life(life, "a stage's life")
        if standby not in ("hot", "cold"):
            refuse("standby", standby, ["hot", "cold"])
        if standby == "cold" and not is_memoryless(life):
            raise DataError(
                "cold standby needs an exponential life; for other distributions, simulate a model with spares="
            )
        super().__init__(
            cost=real(cost, "cost"),
            life=life,
            reliability=reliability,
            needed=whole(needed, "needed", 1),
            standby=standby,
        )
        keyword = "reliability" if life is None else "life"
        self._unit = PartType("a unit", keyword, self._fields[keyword], None)
        with captured_warnings():
            unknown(self._unit)  # Refuses a bad one now.


class Redundancy(Reported, Record):
    """Named ``stages`` in series, over a ``mission`` of some length. Its answers are exact optima, not greedy ones.

    >>> stages = {"pump": bt.systems.Stage(cost=12, reliability=0.8), "fan": bt.systems.Stage(cost=23, reliability=0.7)}
    >>> bt.systems.Redundancy(stages).cheapest(reliability=0.99).units
    {'pump': 4, 'fan': 4}
    """

    stages: dict[str, Stage]
    mission: float | None

    def __init__(self, stages: Mapping[str, Stage], *, mission: float | None = None) -> None:
        if not isinstance(stages, Mapping) or not all(isinstance(stage, Stage) for stage in stages.values()):
            raise TypeError("stages must be a dict from each stage's name to its bt.systems.Stage")
        super().__init__(stages=dict(stages), mission=optional_real(mission, "mission"))
        self._units = [stage._unit._replace(name=str(name)) for name, stage in stages.items()]
        rules = [(stage.cost, stage.needed, stage.standby == "cold") for stage in stages.values()]
        self._core = _core.Redundancy(rules, unknowns(self._units, final=False))

    def cheapest(self, *, reliability: float | None = None, mean_life: float | None = None) -> Allocation:
        """The cheapest design that reaches a ``reliability`` or a ``mean_life``; among equal costs, the best."""
        if mean_life is None and reliability is not None:
            return self._allocation(self._core.cheapest(self.mission, real(reliability, "reliability")))
        if reliability is None and mean_life is not None:
            return self._allocation(self._core.cheapest_lasting(real(mean_life, "mean_life")))
        raise TypeError("give either reliability= or mean_life=")

    def best(self, budget: float) -> Allocation:
        """The most reliable design whose cost, with the units that are needed anyway, is within the ``budget``."""
        return self._allocation(self._core.curve(self.mission, real(budget, "budget"), True)[0].units)

    def curve(self, budget: float) -> pd.DataFrame:
        """Every design within the ``budget`` that no other beats on both cost and reliability, cheapest first."""
        import pandas as pd

        designs = self._core.curve(self.mission, real(budget, "budget"), False)
        rows = [[design.cost, design.reliability, design.unreliability, *design.units] for design in designs]
        return pd.DataFrame(
            rows, columns=["cost", "reliability", "unreliability", *(f"{name} units" for name in self.stages)]
        )

    def plot(self, ax: Axes | None = None, *, budget: float, label: str | None = None) -> Axes:
        """Draw the least unreliability that each cost up to the ``budget`` buys, and return the Axes."""
        from ..plots.systems import trade_off

        return trade_off(ax, self.curve(budget), label)

    def _allocation(self, units: list[int]) -> Allocation:
        return Allocation(self, dict(zip(self.stages, units, strict=True)))

    def _report(self) -> Report:
        heading = "Stages in series" + ("" if self.mission is None else f", for a mission of {self.mission:g}")
        return Report([heading], ["stage", "units"], [[name, as_code(stage)] for name, stage in self.stages.items()])


class Allocation(Reported, Record):
    """The ``units`` in each stage of a ``problem``, spares included.

    >>> problem = bt.systems.Redundancy({"pump": bt.systems.Stage(cost=12, reliability=0.8)})
    >>> design = bt.systems.Allocation(problem, {"pump": 2})
    >>> design.cost, round(design.reliability, 6)
    (24.0, 0.96)
    """

    problem: Redundancy
    units: dict[str, int]
    cost: float

    def __init__(self, problem: Redundancy, units: Mapping[str, int]) -> None:
        if not isinstance(problem, Redundancy):
            raise TypeError(f"problem must be a bt.systems.Redundancy, not {type(problem).__name__}")
        if set(units) != set(problem.stages):
            raise DataError(f"give the units of each of the stages {list(problem.stages)}")
        super().__init__(problem=problem, units={name: whole(units[name], "units") for name in problem.stages})
        self._counts = list(self.units.values())
        vars(self)["cost"] = problem._core.cost(self._counts)

    @property
    def reliability(self) -> Answer:
        """The probability of surviving the mission. It is an ``Estimate`` if a unit is uncertain."""
        return self._answer("reliability")

    @property
    def unreliability(self) -> Answer:
        """The probability of failing it, with all its digits however small."""
        return self._answer("unreliability")

    def mean_life(self) -> Answer:
        """The mean age at which the system fails, with no repair."""
        return self._answer("life")

    def _sources(self) -> Sources:
        return all_sources(self.problem._units)

    def _answer(self, kind: Kind) -> Answer:
        core, units, mission = self.problem._core, self._counts, self.problem.mission
        if not self._sources():
            return core.mean_life(units) if kind == "life" else getattr(core.design(units, mission), kind)
        if kind == "life":
            name, found = "mean life", core.uncertain_mean_life(units)
        else:
            name, found = kind, core.uncertain_chance(units, mission, kind == "reliability")
        return Estimate(found.estimates(), name, (self._answer, (kind,)), kind=kind, variables=lambda _: found)

    def _report(self) -> Report:
        try:
            outcome = f"reliability {figure(float(self.reliability))}"
        except BathtubError:
            outcome = (
                f"mean life {figure(float(self.mean_life()))}"
                if all(s._fields["life"] for s in self.problem.stages.values())
                else "no mission time"
            )
        return Report([f"Cost {self.cost:,.12g}, {outcome}"], ["stage", "units"], list(self.units.items()))
