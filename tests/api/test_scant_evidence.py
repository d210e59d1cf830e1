"""No failures, or one, is an ordinary outcome of a test. What comes of it can be drawn, saved and used."""

import contextlib
import inspect
import re
from functools import partial as call

import bathtub as bt
import numpy as np
import pytest
from api import calls, hostile
from bathtub import counts, decisions, growth, planning, strength, systems
from bathtub import nonparametric as free

pytestmark = pytest.mark.filterwarnings("ignore::bathtub.BathtubWarning", "error::RuntimeWarning")

DATA = {
    "none failed": bt.LifeData([9, 9, 9], [0, 0, 0]),
    "one failed": bt.LifeData([4, 9, 9], [1, 0, 0]),
}
FROM_DATA = {
    "exponential fit": call(bt.fit, family=bt.Exponential),
    "known shape": call(bt.fit, family=bt.Weibull, fixed={"shape": 2}),
    "posterior": call(bt.posterior, family=bt.Weibull, prior={"shape": calls.SHAPE, "scale": calls.LIFE}),
    "kaplan-meier": free.kaplan_meier,
    "nelson-aalen": free.nelson_aalen,
    "turnbull": free.turnbull,
    "ttt": free.ttt,
    "dirichlet": call(free.dirichlet, guess=calls.LIFE, weight=2, **calls.FEW),
    "rising hazard": call(free.rising_hazard, jump=0.05, rate=0.5, **calls.FEW),
    "wear-out": call(free.wear_out, mission=5, prior=calls.CHANCE, max_slope=1),
}
NO_RATE, NO_TRIAL = counts.Rate(failures=0, exposure=90), counts.PassFail(trials=20, failures=0)
RESULTS = {
    **{f"{name}, {what}": call(make, data) for name, make in FROM_DATA.items() for what, data in DATA.items()},
    "rate": lambda: NO_RATE,
    "rate with a prior": call(counts.Rate, failures=0, exposure=90, prior="jeffreys"),
    "history": call(growth.History, [], end=12),
    "growth fit": call(growth.fit, growth.History([5], end=12)),
    "growth posterior": call(growth.posterior, growth.History([], end=12), {"shape": calls.SHAPE, "scale": calls.LIFE}),
    "watch": call(planning.watch, [0, 0], exposure=[50, 90], prior=(1, 40)),
    "tested rates": call(calls.PLANT.given, tests=dict.fromkeys("abc", NO_RATE)),
    "tested trials": call(systems.series("a", "b").given, tests=dict.fromkeys("ab", NO_TRIAL)),
    "system": call(calls.PLANT.given, life=counts.Rate(failures=1, exposure=90), **calls.FEW),
    "replacement": call(decisions.age_replacement, NO_RATE, planned_cost=1, failure_cost=5, **calls.FEW),
    "interference": call(strength.interference, NO_RATE, calls.LIFE, **calls.FEW),
}


def plots(result):
    """A call for each kind of plot."""
    if not hasattr(result, "plot"):
        return []
    taken = inspect.signature(result.plot).parameters
    age = {"t": 5} if "t" in taken else {}
    kinds = re.findall(r"'([^']+)'", taken["kind"].annotation) if "kind" in taken else []
    return [call(result.plot, kind=kind, **age) for kind in kinds] or [result.plot]


@pytest.mark.parametrize("name", RESULTS)
def test_a_result_is_drawn_and_saved_or_clearly_refused(name, tmp_path):
    result = hostile.attempt(RESULTS[name])
    if result is None:
        with pytest.raises(bt.NoEstimateError):
            RESULTS[name]()
        return
    hostile.examine(result)
    for plot in plots(result):
        with contextlib.suppress(bt.BathtubError):
            hostile.examine(plot())
    bt.save(result, tmp_path / "result.json")
    assert repr(bt.load(tmp_path / "result.json")) == repr(result)


@pytest.mark.parametrize("kind", ["probability", "reliability", "hazard"])
def test_with_no_failures_the_plot_shows_the_bound(kind):
    ax = NO_RATE.plot(kind=kind)
    ages, ordinates = ax.collections[0].get_paths()[0].vertices.T
    age = np.median(ages[ages > 0][:31])
    rate = -np.log(0.05) / 90
    bound = {"probability": -np.expm1(-rate * age), "reliability": np.exp(-rate * age), "hazard": rate}[kind]
    assert np.isclose(ordinates[ages == age], bound, rtol=1e-9).any()
    assert ax.get_ylim()[0] < bound < ax.get_ylim()[1]
