"""An error says what is wrong and what to type, and what it says to type works."""

import re

import bathtub as bt
import numpy as np
import pandas as pd
import pytest

DATA = bt.LifeData([100, 200, 350, 400], [1, 1, 1, 0])
UNFAILED = bt.LifeData([100, 200], [0, 0])
ONE_FAILURE = bt.LifeData([100, 200], [0, 1])


def message(call):
    with pytest.raises((bt.BathtubError, TypeError)) as caught:
        call()
    return str(caught.value)


def test_the_line_offered_with_no_failures_gives_the_weibayes_bound():
    line = message(lambda: bt.fit(UNFAILED, "weibull")).rpartition("of 2: ")[2]
    eta = np.sqrt((100**2 + 200**2) / np.log(10))
    assert eval(line, {"bt": bt, "data": UNFAILED}) == pytest.approx(eta * np.sqrt(-np.log(0.9)))


def test_the_line_offered_with_one_failure_gives_a_fit():
    line = message(lambda: bt.fit(ONE_FAILURE, "weibull")).rpartition("(Weibayes): ")[2]
    assert eval(line, {"bt": bt, "data": ONE_FAILURE})["eta"].value == pytest.approx(np.hypot(100, 200))


@pytest.mark.parametrize("family", ["weibull", "lognormal", "exponential", "gamma"])
def test_a_negative_age_may_be_a_suspension(family):
    ages = pd.Series([10, -20, 30], name="hours")
    text = message(lambda: bt.fit(ages.to_frame(), family))
    assert "negative numbers stand for suspensions" in text
    data = eval(text.rpartition("as in ")[2], {"bt": bt, "ages": ages})
    assert bt.fit(data, "exponential").mean_life().value == pytest.approx(30)


@pytest.mark.parametrize("failed", [[1, 1], [1, 0], [0, 0]])
def test_ages_that_are_all_zero_have_no_running_time(failed):
    text = message(lambda: bt.fit(bt.LifeData([0, 0], failed), "exponential"))
    assert "running time" in text
    assert "impossible" not in text
    assert "fit an Exponential" not in text


def test_a_missing_position_is_not_to_be_made_up():
    plan = bt.Plan(units=3, duration=200, replace=True)
    text = message(lambda: bt.LifeData.from_clock_times([30, 80], plan, position=["left", None]))
    assert "bt.counts.Rate.from_clock_times" in text
    assert "unknown" not in text


@pytest.mark.parametrize("wet", [[0, 0, 0, 0], [0, 1, np.inf, 0]])
def test_a_covariate_is_named(wet):
    covariates, guess = {"hot": [1, 0, 1, 0], "wet": wet}, bt.Exponential(mean=300)
    assert '"wet"' in message(lambda: bt.nonparametric.proportional_hazards(DATA, covariates, guess=guess, weight=5))


@pytest.mark.parametrize(
    ("call", "nearest"),
    [
        (lambda: bt.fit(DATA, "weibull", fixed={"shap": 2}), ["shape"]),
        (lambda: bt.posterior(DATA, "weibull", prior={"Scael": 200}), ["scale"]),
        (lambda: bt.fit(DATA, "weibull")["shap"], ["shape"]),
        (lambda: bt.fit(DATA, "weibull", fixed={"voltage": 2}), []),
        (lambda: bt.fit(DATA, "weibull", fixed={"": 2}), []),
        (lambda: bt.fit(DATA, "weibull", bounds="fisher"), ["wald"]),
        (lambda: bt.fit(DATA, "weibull", method="MLE"), ["maximum-likelihood"]),
        (lambda: bt.fit(DATA, "weibull", method="rank-regression", regress="prob"), ["probability"]),
        (lambda: bt.planning.FixedTest("passfail", good=0.01, bad=0.05), ["pass-fail"]),
        (lambda: bt.growth.fit(bt.growth.History([10, 30, 90])).plot(kind="Duane"), ["duane"]),
    ],
)
def test_the_nearest_name_is_offered_once(call, nearest):
    assert re.findall(r"did you mean '(.*?)'", message(call)) == nearest


def test_rank_regression_on_x_is_not_sent_to_the_default_on_y():
    assert 'regress="time"' in message(lambda: bt.fit(DATA, "weibull", method="RRX"))
