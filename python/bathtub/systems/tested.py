"""A claim for a system from tests of its parts."""

from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING, Literal, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from .. import _core
from .._arrays import optional_real, real
from .._display import percent
from .._spelling import refuse
from .._types import Labelled
from .._warn import captured_warnings
from ..counts import PassFail, Rate
from ..distributions import Distribution
from ..errors import DataError, NoEstimateError
from ..inference import Estimate
from .base import KINDS, Model, flat, label, one_time, times
from .dependencies import Dependencies
from .function import StructureFunction
from .parts import Parts, PartType, part_model
from .uncertain import is_uncertain, settings

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.axes import Axes

Method: TypeAlias = Literal[
    "zero-failure", "equivalent-test", "series-transfer", "reduction", "simultaneous", "substitution", "cut-sum",
    "simultaneous-cut-sum", "fiducial", "tangent", "basic-structure", "buehler", "buehler-plug-in", "buehler-unbiased",
    "hyperplane", "modified-hyperplane", "hypercube", "truncated-hypercube", "bootstrap", "normal",
]  # fmt: skip


class BoundCoverage(NamedTuple):
    """How often a lower bound lies below the true ``reliability``, and its mean. The error is 0 if that is exact."""

    coverage: float
    mean_lower: float
    reliability: float
    simulation_error: float


class EquivalentTest(NamedTuple):
    """A test of whole systems that would have said as much as those of the parts."""

    trials: float
    failures: float


class TestedSystem(Model):
    """A structure with its parts' test records, from ``Structure.given(tests=...)``.

    The default ``method`` follows from the structure and the test plan, and the estimate names it.

    >>> tests = {"a": bt.counts.PassFail(trials=10, failures=1), "b": bt.counts.PassFail(trials=40, failures=2)}
    >>> r = bt.systems.series("a", "b").given(tests=tests).reliability()
    >>> round(r.value, 3), round(r.lower(0.90), 3), r.method, r.coverage
    (0.855, 0.611, 'equivalent-test', 'conservative')
    """

    __test__ = False
    _not_a_life = "bounds from tests= cannot be passed on; give the records under life=, or with priors"

    def __init__(self, structure: StructureFunction, known: Mapping[str, object]) -> None:
        super().__init__(structure, known)
        self._parts.refuse("crews shut_off", "applies only with repair=")
        if Dependencies(self._parts).any:
            raise NoEstimateError("tests= has no bound for standby, load sharing or order; give the records as life=")
        if not self._parts.add_spares():
            raise NoEstimateError("with tests=, spares must each serve one component with a constant failure rate")
        self._core = tested(self._parts, self._parts.assembly())
        self._kinds = [kind for kind in self._parts.kinds if kind.keyword == "tests"]

    def reliability(
        self, t: ArrayLike | None = None, *, method: Method | None = None, plane_confidence: float | None = None
    ) -> Estimate:
        """The probability of surviving a mission. ``t`` is its length, which only records of exposure need.

        The methods are made for ``lower``; ``upper`` is by simultaneous substitution. ``plane_confidence`` belongs to
        ``"truncated-hypercube"``.
        """
        return self._chance("reliability", t, method, plane_confidence)

    def unreliability(
        self, t: ArrayLike | None = None, *, method: Method | None = None, plane_confidence: float | None = None
    ) -> Estimate:
        """The probability of failing it, with all its digits however small."""
        return self._chance("unreliability", t, method, plane_confidence)

    def unbiased_reliability(self, t: float | None = None) -> float:
        """The estimate that is right on average. It differs from the plug-in value only where parts share a type."""
        return self._core.unbiased(one_time(t))

    def equivalent_test(self, confidence: float = 0.90) -> EquivalentTest:
        """The pass/fail test of the whole system that ``method="reduction"`` arrives at."""
        found = self._core.equivalent(real(confidence, "confidence"))
        return EquivalentTest(found.trials, found.failures)

    def limiting_part(self, t: float | None = None, confidence: float = 0.90, *, method: Method | None = None) -> str:
        """The type that holds the lower bound down most, when every other one's test is doubled with no failure."""
        return self._kinds[self._core.limiting(one_time(t), (method, None), real(confidence, "confidence"))].name

    def more_testing(
        self, target: float, t: float | None = None, confidence: float = 0.90, *, method: Method | None = None
    ) -> pd.DataFrame:
        """The further trials or exposure, with no failure, that would lift the lower bound to a ``target``.

        ``alone`` is what each type needs if no other is tested, or ``inf``; ``together`` is one plan for all, from
        which nothing can be taken away. A test that stopped at a failure must run at least so long to its next.

        >>> tests = {"a": bt.counts.PassFail(trials=10, failures=0), "b": bt.counts.PassFail(trials=40, failures=0)}
        >>> bt.systems.series("a", "b").given(tests=tests).more_testing(0.95)["together"].to_dict()
        {'a': 35.0, 'b': 5.0}
        """
        import pandas as pd

        more = self._core.more_testing(
            real(target, "target"), one_time(t), (method, None), real(confidence, "confidence")
        )
        failures, amounts, endings = zip(*(record(kind.name, kind.value) for kind in self._kinds), strict=True)
        table = {"unit": ["trials" if ending == "trials" else "exposure" for ending in endings], "so_far": amounts}
        index = pd.Index([kind.name for kind in self._kinds], name="type")
        return pd.DataFrame(
            table | {"failures": list(map(int, failures)), "alone": more.alone, "together": more.together}, index
        )

    def coverage(
        self,
        truth: float | Distribution | Labelled[str, float | Distribution],
        t: float | None = None,
        confidence: float = 0.90,
        *,
        method: Method | None = None,
    ) -> BoundCoverage:
        """How often the lower bound would hold, over all the outcomes of tests of these sizes.

        ``truth`` gives each type's reliability for the mission, or its life distribution; or one for all.

        >>> plan = {"a": bt.counts.PassFail(trials=10, failures=0), "b": bt.counts.PassFail(trials=20, failures=0)}
        >>> model, truth = bt.systems.series("a", "b").given(tests=plan), {"a": 0.78, "b": 0.997}
        >>> [round(model.coverage(truth, method=method).coverage, 3) for method in (None, "bootstrap")]
        [0.922, 0.695]
        """
        names = [kind.name for kind in self._kinds]
        given = dict(truth.items()) if hasattr(truth, "items") else dict.fromkeys(names, truth)
        if given.keys() != set(names):
            raise DataError(f"truth must name each of the tested types {names}, and no other")
        part_models = [
            part_model(
                PartType(name, "life" if isinstance(given[name], Distribution) else "reliability", given[name], None)
            )
            for name in names
        ]
        found = self._core.coverage(part_models, one_time(t), (method, None), real(confidence, "confidence"))
        return BoundCoverage(found.coverage, found.mean_lower, found.reliability, found.simulation_error)

    def plot(
        self,
        ax: Axes | None = None,
        *,
        kind: Literal["coverage", "reliability"] = "coverage",
        t: float | None = None,
        confidence: float = 0.90,
        method: Method | None = None,
    ) -> Axes:
        """Draw the bound's coverage against the true reliability, or the claim up to time ``t``; return the Axes."""
        from ..plots import systems

        if kind not in ("coverage", "reliability"):
            refuse("kind", kind, ["coverage", "reliability"])
        t, confidence = one_time(t), real(confidence, "confidence")
        if kind == "reliability":
            ages = systems.ages_up_to(t, 41)
            claim = self.reliability(ages, method=method)
            bound = f"{percent(confidence)} lower bound ({claim.method}; {claim.coverage})"
            return systems.claim_curve(
                ax, ages, claim.value, claim.lower(confidence), bound, self.structure.name or "System"
            )
        # From a quarter of the least unreliability that the tests could show, to where they are sure to meet failures.
        with captured_warnings():
            shown = max(float(self.unreliability(t).upper(confidence)), 1e-12)
        chances = np.geomspace(min(shown / 12, 0.02), min(0.6, 8 * shown), 120 if len(self._kinds) < 4 else 50)
        curves = self._core.coverage_curves((1 - chances).tolist(), t, (method, None), confidence)
        blamed = [(None if one.part is None else self._kinds[one.part].name, one.coverage) for one in curves]
        return systems.coverage_curves(ax, chances, blamed, confidence, method)

    def _chance(self, name: str, t: ArrayLike | None, method: str | None, plane: float | None) -> Estimate:
        at, chosen = times(t), (method, optional_real(plane, "plane_confidence"))
        core = self._core.estimates(flat(at), name == "reliability", chosen)
        return Estimate(core, label(name, at), (self._chance, (name, at, method, plane)), "t", at, kind=KINDS[name])

    def _title(self) -> str:
        return "Tested system"


def record(name: str, given: object) -> tuple[float, float, str]:
    """(failures, trials or exposure, how the test ended)."""
    if not isinstance(given, PassFail | Rate):
        raise TypeError(f"the test of {name!r} must be a bt.counts.PassFail or a bt.counts.Rate, not {given!r}")
    if given.prior is not None:
        keyword = "reliability" if isinstance(given, PassFail) else "life"
        raise DataError(f"the record of {name!r} has a prior, which tests= would ignore; give it under {keyword}=")
    if isinstance(given, PassFail):
        return given.failures, real(given.trials, "trials"), "trials"
    return given.failures, given.exposure, "failure" if given.stopped_at_failure else "time"


def tested(parts: Parts, assembly: _core.Assembly) -> _core.Tested:
    records = [record(kind.name, kind.value) for kind in parts.kinds if kind.keyword == "tests"]
    others = parts.kinds[len(records) :]
    if uncertain := [kind.name for kind in others if is_uncertain(kind)]:
        raise DataError(
            f"a confidence bound from tests= cannot take in the fit or posterior of {uncertain[0]!r}; give each "
            "record a "
            "prior, and pass it under reliability= or life="
        )
    return _core.Tested(assembly, records, [part_model(kind) for kind in others], settings(parts))
