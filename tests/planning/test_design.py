"""Large-sample precision and accelerated plans, against information integrated by SciPy."""

import bathtub as bt
import numpy as np
import pytest
from bathtub import planning
from bathtub.accelerated import Arrhenius, Eyring, Power, PowerArrhenius, Stress, celsius, fahrenheit
from scipy import integrate, stats

pytestmark = pytest.mark.filterwarnings("ignore:few failures are expected")
LIFE, USE, HIGH = bt.Weibull(shape=2, scale=9000), Stress(load=12), Stress(load=30)
VALUES = planning.PlanningValues(LIFE, Power(exponent=4), use=USE)
SLOPES = {"gumbel_l": lambda z: 1 - np.exp(z), "norm": lambda z: -z, "logistic": lambda z: -np.tanh(z / 2)}


def standard_error(name, sigma, p, groups):
    """Each group has its units, its standardised end and its covariates."""
    standard, total = getattr(stats, name), 0
    for units, end, x in groups:

        def exact(z, x=x):
            score = np.r_[SLOPES[name](z) * np.r_[1, x], 1 + z * SLOPES[name](z)]
            return np.outer(score, score) * standard.pdf(z)

        score = np.r_[1, x, end] * standard.pdf(end)
        part = integrate.fixed_quad(lambda z: np.stack([exact(one) for one in z], -1), -36, end, n=150)[0]
        total = total + units * (part + np.outer(score, score) / standard.sf(end))
    gradient = np.r_[1, np.zeros(len(total) - 2), standard.ppf(p)]
    return sigma * np.sqrt(gradient @ np.linalg.solve(total, gradient))


@pytest.mark.parametrize(
    ("life", "name"),
    [
        (bt.Weibull(shape=2, scale=1), "gumbel_l"),
        (bt.Lognormal(mu=0, sigma=0.5), "norm"),
        (bt.Loglogistic(shape=2, scale=1), "logistic"),
    ],
)
def test_groups_that_stop_at_a_time_or_at_a_failure(life, name):
    found = planning.precision(life, [bt.Plan(units=30, duration=0.4), bt.Plan(units=10, stop_failures=6)], p=0.02)
    groups = [(30, 2 * np.log(0.4), []), (10, getattr(stats, name).ppf(0.6), [])]
    assert found.standard_error == pytest.approx(standard_error(name, 0.5, 0.02, groups), rel=1e-8)
    assert found.expected_failures == pytest.approx((30 * life.unreliability(0.4), 6))


def test_the_units_for_a_factor_are_the_fewest_that_give_it():
    def found(units, **options):
        return planning.precision(LIFE, bt.Plan(units=units, duration=4000), **options)

    needed = found(1).units_for(1.25)
    assert found(needed).factor <= 1.25 < found(needed - 1).factor
    assert found(77).units_for(found(77).factor) == 77
    assert found(50, known_shape=True).standard_error == pytest.approx(0.5 / np.sqrt(50 * LIFE.unreliability(4000)))


def test_a_plan_of_two_stresses():
    law, points = PowerArrhenius(activation_energy=0.5, exponent=2), [(80, 20), (120, 15), (110, 30)]
    use, *stresses = (Stress(temperature=celsius(heat), load=load) for heat, load in [(50, 12), *points])
    plan = planning.AcceleratedPlan(stresses=stresses, units=[30, 20, 10], duration=[500, 300, 100])
    groups = [
        (
            n,
            2 * np.log(end * law.factor(test=at, use=use) / 9000),
            [1e3 / (heat + 273.15) - 1e3 / 323.15, np.log(v / 12)],
        )
        for n, end, at, (heat, v) in zip(plan.units, plan.duration, stresses, points, strict=True)
    ]
    found = planning.precision(planning.PlanningValues(LIFE, law, use=use), plan)
    assert found.standard_error == pytest.approx(standard_error("gumbel_l", 0.5, 0.1, groups), rel=1e-8)


def test_no_other_plan_beats_the_optimum():
    rng, units = np.random.default_rng(1), 100_000
    for shape, duration in zip(rng.uniform(0.7, 4, 4), rng.uniform(100, 900, 4), strict=True):
        values = planning.PlanningValues(bt.Weibull(shape=shape, scale=9000), Power(exponent=4), use=USE)
        best, *others = (
            planning.accelerated_plan(values, high=HIGH, units=units, duration=duration, kind=kind)
            for kind in ("optimum", "compromise", "4:2:1")
        )
        assert planning.precision(values, best.plan).standard_error == pytest.approx(best.standard_error, rel=1e-8)
        for load, low in zip(rng.uniform(12, 29, 30), rng.integers(1, units, 30), strict=True):
            plan = planning.AcceleratedPlan(
                stresses=[Stress(load=load), HIGH], units=[low, units - low], duration=duration
            )
            others.append(planning.precision(values, plan))
        assert best.standard_error < min(other.standard_error for other in others)


@pytest.mark.parametrize("form", [Arrhenius, Eyring])
def test_neither_the_unit_of_temperature_nor_where_the_life_is_stated_matters(form):
    law, use, high = form(activation_energy=0.6), Stress(temperature=celsius(50)), Stress(temperature=celsius(100))
    hot = bt.Weibull(shape=2, scale=9000 / law.factor(test=high, use=use))
    first = planning.accelerated_plan(planning.PlanningValues(LIFE, law, use=use), high=high, units=90, duration=500)
    values = planning.PlanningValues(hot, law, use=use, at=high)
    second = planning.accelerated_plan(values, high=Stress(temperature=fahrenheit(212)), units=90, duration=500)
    assert (second.plan.units, second.factor) == (first.plan.units, pytest.approx(first.factor))
    assert second.stresses[0].temperature.unit == "fahrenheit"
    assert second.stresses[0].temperature.to("celsius") == pytest.approx(first.stresses[0].temperature.values)


def test_a_fit_or_a_posterior_serves_as_planning_values():
    data, plan = bt.LifeData([410, 760, 900, 1150]), bt.Plan(units=40, duration=700)
    fit, post = bt.fit(data, bt.Weibull), bt.posterior(data, bt.Weibull, {"shape": 2})
    for given, life in [(fit, fit.distribution), (post, bt.Weibull(shape=2, scale=post["scale"].median))]:
        assert planning.precision(given, plan).factor == pytest.approx(planning.precision(life, plan).factor)


def test_warnings():
    with pytest.warns(bt.ApproximationWarning, match=r"few failures are expected \(1.2\)"):
        planning.precision(LIFE, bt.Plan(units=100, duration=1000))
    with pytest.warns(bt.ApproximationWarning, match=r"few failures are expected with \d units"):
        planning.precision(LIFE, bt.Plan(units=100, duration=4000)).units_for(4)
    with pytest.warns(bt.BathtubWarning, match="acceleration gains nothing"):
        found = planning.accelerated_plan(VALUES, high=HIGH, units=40, duration=1e6, p=0.6, kind="optimum")
    assert found.plan.stresses == (USE,)


def test_what_cannot_be_planned_is_refused():
    with pytest.raises(bt.DataError, match="higher stress than use"):
        planning.accelerated_plan(VALUES, high=Stress(load=6), units=40, duration=500)
    with pytest.raises(bt.NoEstimateError, match="two levels"):
        planning.precision(VALUES, planning.AcceleratedPlan(stresses=[HIGH], units=40, duration=500))
    with pytest.raises(bt.DataError, match="no location"):
        planning.precision(bt.Weibull(shape=2, scale=9, location=3), bt.Plan(units=9))
    with pytest.raises(bt.DataError, match="replaced"):
        planning.precision(LIFE, bt.Plan(units=9, duration=5, replace=True))
    with pytest.raises(bt.DataError, match=r"write 1\.2"):
        planning.precision(LIFE, bt.Plan(units=9)).units_for(0.2)
