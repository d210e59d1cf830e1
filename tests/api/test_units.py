"""A change of the unit of time, however extreme, gives the same answer or an error."""

import bathtub as bt
import numpy as np
import pytest
from api.calls import AGES, FAILED, FITTED_ONLY, LIFE_FAMILIES, LOADS
from bathtub import accelerated, counts, decisions, growth, strength, systems
from bathtub import nonparametric as free


def data(unit, **options):
    return bt.LifeData(np.multiply(AGES, unit), FAILED, **options)


def life(unit):
    return bt.Weibull(shape=2, scale=10 * unit)


def history(unit):
    return growth.History(np.multiply([1, 3, 4, 7, 11], unit), end=12 * unit)


def figures(estimate):
    return [estimate.value, *estimate.interval()]


def at_five(make):
    return lambda unit: figures(make(unit).reliability(5 * unit))


STOP = bt.Plan(units=6, stop_failures=5)
PAIR = systems.parallel("a", "b")
WORK = {
    **{f"fit {f.__name__}": at_five(lambda u, f=f: bt.fit(data(u), f)) for f in LIFE_FAMILIES + FITTED_ONLY},
    **{
        f"wald {f.__name__}": at_five(lambda u, f=f: bt.fit(data(u), f, bounds="wald"))
        for f in LIFE_FAMILIES
        if f is not bt.LinearHazard
    },
    **{f"exact {f.__name__}": at_five(lambda u, f=f: bt.fit(data(u, plan=STOP), f)) for f in LIFE_FAMILIES[:6]},
    **{f"posterior {f.__name__}": at_five(lambda u, f=f: bt.posterior(data(u), f)) for f in LIFE_FAMILIES},
    **{
        f"ranks {f.__name__}": lambda u, f=f: bt.fit(data(u), f, method="rank-regression").reliability(5 * u).value
        for f in LIFE_FAMILIES[:6]
    },
    "forecast": lambda u: bt.fit(data(u), bt.Weibull).forecast(3 * u, draws=100).value,
    "kaplan-meier": lambda u: np.divide(free.kaplan_meier(bt.LifeData(np.multiply(AGES, u))).mean_life().value, u),
    "dirichlet": at_five(lambda u: free.dirichlet(data(u), guess=life(u), weight=2)),
    "dirichlet mean": lambda u: (
        free.dirichlet(bt.LifeData(np.multiply(AGES, u)), guess=life(u), weight=2).mean_life().sd / u
    ),
    "neutral": at_five(lambda u: free.neutral_to_right(data(u), guess=life(u), weight=2, draws=1000)),
    "rising": lambda u: free.rising_hazard(data(u), jump=0.05 / u, rate=0.5 / u).reliability(5 * u).value,
    "wear-out": at_five(lambda u: free.wear_out(data(u), 5 * u)),
    "knots": lambda u: free.piecewise_hazard(data(u), [4 * u], between=[(0.5, 1)]).reliability(5 * u).value,
    "guarantee": at_five(lambda u: free.guarantee_time(data(u), longest=2 * u, exposure=9 * u, power=3)),
    "total time": lambda u: free.ttt(data(u)).wear_out_test().p_value,
    "rate": at_five(lambda u: counts.Rate(failures=3, exposure=90 * u, prior="jeffreys")),
    "batch": lambda u: counts.Batch(data(u), size=12).reliability(5 * u),
    "mean test": lambda u: bt.planning.mean_test(np.multiply(AGES, u), 4 * u).p_value,
    "moments": lambda u: bt.LifeData(np.multiply(AGES, u)).describe()["sd"] / u,
    "sequential": lambda u: bt.planning.SequentialTest("poisson", good=0.1 / u, bad=0.3 / u).actual_risks(),
    "growth": lambda u: np.divide(figures(growth.fit(history(u)).mtbf()), u),
    "trend": lambda u: history(u).trend_test(method="laplace").p_value,
    "stress": at_five(lambda u: accelerated.fit(data(u), accelerated.Power, load=LOADS).at(load=1)),
    "similarity": lambda u: accelerated.similarity(np.multiply([[3, 5, 9], [1, 2, 6]], u)).cv,
    "interference": lambda u: strength.interference(life(u), bt.Normal(mu=2 * u, sigma=u)).unreliability(),
    "correlated": lambda u: strength.interference(
        bt.Normal(mu=5 * u, sigma=u), bt.Normal(mu=2 * u, sigma=u), correlation=0.5
    ).unreliability(),
    "margin": lambda u: figures(strength.posterior(np.multiply([2, 3, 5], u)).reliability()),
    "limit state": lambda u: strength.limit_state(lambda x: x - u, {"x": life(u)}).reliability(),
    "model error": lambda u: strength.Margin(mean=3 * u, sd=u).reliability(error=strength.NormalError(sd=u)),
    "stress state": lambda u: strength.StressState(x=3 * u, shear=u).von_mises / u,
    "mixture": lambda u: bt.Mixture(parts=[life(u), life(2 * u)], weights=[0.5, 0.5]).sd / u,
    "modes": lambda u: bt.CompetingModes(modes=[life(u), life(2 * u)]).sd / u,
    "discrete": lambda u: bt.Discrete(values=np.multiply(AGES, u)).sd / u,
    "truncated": lambda u: bt.priors.Truncated(life(u), upper=9 * u).sd / u,
    "system": lambda u: PAIR.given(life=life(u)).mean_life() / u,
    "repair": lambda u: PAIR.given(life=life(u), repair=u).mean_up_time() / u,
    "simulation": lambda u: PAIR.given(life=life(u)).simulate("mean_life", replications=500).sd / u,
    "replacement": lambda u: decisions.age_replacement(life(u), planned_cost=1, failure_cost=5).age / u,
}


@pytest.mark.filterwarnings("ignore::bathtub.BathtubWarning")
@pytest.mark.parametrize("name", WORK)
def test_the_unit_of_time_does_not_matter(name):
    expected, found = WORK[name](1.0), {}
    for unit in (1e-290, 1e-160, 1e-30, 1e30, 1e160, 1e290):
        try:
            found[unit] = WORK[name](unit)
        except bt.BathtubError:
            if 1e-99 < unit < 1e99:
                raise
    assert {unit: x for unit, x in found.items() if not np.allclose(x, expected, rtol=2e-5, atol=0)} == {}
