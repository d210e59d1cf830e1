"""Seeded properties that hold for every fit and every posterior."""

import math

import bathtub as bt
import numpy as np
import oracle
import pytest

FAMILIES = [
    *(bt.Exponential, bt.Weibull, bt.Lognormal, bt.Gamma, bt.Loglogistic, bt.LinearHazard),
    *(bt.Normal, bt.Gumbel, bt.Logistic, bt.LargestExtremeValue),
]
pytestmark = [pytest.mark.parametrize("family", FAMILIES), pytest.mark.parametrize("analyse", [bt.fit, bt.posterior])]


def rows_for(family):
    return oracle.mixed_rows(bt.Weibull(shape=1.6, scale=1000), 12, FAMILIES.index(family)).to_frame()


def answers(analyse, family, rows, unit=1):
    model = analyse(bt.LifeData.from_intervals(**rows), family)
    return [
        model.reliability(400 * unit).value,
        model.reliability(400 * unit).lower(0.9),
        model.b_life(0.3).upper(0.8) / unit,
    ]


@pytest.mark.parametrize("unit", [1e-9, 3.6e12])
def test_the_unit_of_time_changes_nothing(analyse, family, unit):
    rows = rows_for(family)
    scaled = rows.assign(lower=rows.lower * unit, upper=rows.upper * unit, entry=rows.entry * unit)
    assert answers(analyse, family, scaled, unit) == pytest.approx(answers(analyse, family, rows), rel=1e-6)


def test_row_order_and_counts_against_repeats_change_nothing(analyse, family):
    rows = rows_for(family)
    repeated = rows.loc[rows.index.repeat(rows["count"])].assign(count=1).sample(frac=1, random_state=1)
    repeated.loc[-1] = [5e4, math.inf, 0, 0]
    assert answers(analyse, family, repeated) == pytest.approx(answers(analyse, family, rows), rel=1e-7)


def test_bounds_nest_and_agree_across_questions(analyse, family):
    model = analyse(bt.LifeData.from_intervals(**rows_for(family)), family)
    for estimate in (model.reliability(400), model.hazard(400), model.b_life(0.3), model.mean_life()):
        bounds = [
            estimate.lower(0.99),
            estimate.lower(0.9),
            estimate.lower(0.5),
            estimate.upper(0.9),
            estimate.upper(0.99),
        ]
        assert np.all(np.diff(bounds) > 0)
        assert estimate.interval(0.8) == pytest.approx((bounds[1], bounds[3]), rel=1e-7)
    life = model.b_life(0.3).lower(0.9)
    assert model.reliability(life).lower(0.9) == pytest.approx(0.7, rel=1e-6)
    assert model.unreliability(life).upper(0.9) == pytest.approx(0.3, rel=1e-6)
