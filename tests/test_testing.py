import bathtub as bt
import pytest
from bathtub.testing import assert_demonstrated, assert_matches


@pytest.fixture
def path(tmp_path, monkeypatch):
    monkeypatch.delenv("BATHTUB_UPDATE_BASELINES", raising=False)
    return tmp_path / "baselines" / "pump.json"


def test_a_requirement_is_judged_by_the_bound_not_the_value():
    # With no failures in 22 units the 90% bound is 0.1 ** (1 / 22) = 0.90063.
    r = bt.nonparametric.kaplan_meier(bt.LifeData([1000], [False], [22])).reliability([500, 900])
    assert_demonstrated(r, at_least=0.9006)
    with pytest.raises(AssertionError, match=r"(?s)90% confidence.*t=900 +>= 0.9007 +0.90062") as failure:
        assert_demonstrated(r, at_least=[0.9, 0.9007])
    assert "t=500" not in str(failure.value)
    with pytest.raises(AssertionError, match="95% confidence"):
        assert_demonstrated(r, at_least=0.9, confidence=0.95)


def test_upper_and_two_sided_requirements():
    estimate = bt.Uniform(lower=0, upper=1).to_estimate()
    assert_demonstrated(estimate, at_most=0.91)
    assert_demonstrated(estimate, at_least=0.04, at_most=0.96)
    with pytest.raises(bt.DataError, match="missing"):
        assert_demonstrated(estimate, at_least=float("nan"))
    for limits in ({"at_most": 0.89}, {"at_least": 0.04, "at_most": 0.91}):
        with pytest.raises(AssertionError):
            assert_demonstrated(estimate, **limits)
    with pytest.raises(TypeError, match="at_least"):
        assert_demonstrated(estimate)


def test_a_missing_baseline_fails_until_it_is_asked_for(path, engines, monkeypatch):
    fit = bt.fit(engines, bt.Weibull)
    with pytest.raises(AssertionError, match="BATHTUB_UPDATE_BASELINES"):
        assert_matches(fit, path)
    assert not path.exists()
    monkeypatch.setenv("BATHTUB_UPDATE_BASELINES", "1")
    assert_matches(fit, path)
    assert_matches(fit, path, update=False)


def test_the_message_shows_what_moved(path):
    assert_matches({"pump": bt.fit(bt.LifeData([10, 30]), bt.Exponential), "same": 3, "old": 1}, path, update=True)
    with pytest.raises(AssertionError, match=r"pump: rate +0.05 +0.025 +-0.025") as failure:
        assert_matches({"pump": bt.fit(bt.LifeData([10, 70]), bt.Exponential), "same": 3}, path)
    assert "same" not in str(failure.value).split("\n", 1)[1]
    assert "absent" in str(failure.value)


@pytest.mark.parametrize(("old", "new"), [(0.999999, 0.999998), (1e-20, 2e-20), (float("inf"), 1), (1, float("nan"))])
def test_small_and_odd_changes_are_seen(old, new, path):
    assert_matches(old, path, update=True)
    assert_matches(old, path)
    with pytest.raises(AssertionError):
        assert_matches(new, path)


def study(shape, seed):
    estimators = {"mle": bt.estimators.MaximumLikelihood(bt.Weibull)}
    design = bt.Study(
        truth=bt.Weibull(shape=shape, scale=1), plan=bt.Plan(units=20), estimators=estimators, target="shape"
    )
    return design.run(5000, seed=seed)


def test_simulated_results_may_move_by_their_error_and_no_more(path, engines):
    def results(shape, seed):
        fit = bt.fit(engines, bt.Weibull, bounds="bootstrap", draws=2000, seed=seed)
        return [
            study(shape, seed),
            fit.b_life(0.1),
            fit.forecast(200, seed=seed),
            fit.goodness_of_fit(draws=999, seed=seed),
        ]

    assert_matches(results(2, 0), path, update=True)
    for seed in (1, 2, 3):
        assert_matches(results(2, seed), path)
    with pytest.raises(AssertionError, match="mle, shape: mean"):
        assert_matches(results(2.1, 1), path)


def test_curves_tables_and_distributions_can_be_pinned(path, engines):
    def results(data):
        fit = bt.fit(data, bt.Weibull)
        return [
            bt.nonparametric.kaplan_meier(data),
            bt.compare(data, [bt.Weibull], draws=99),
            fit.summary(),
            fit.distribution,
        ]

    assert_matches(results(engines), path, update=True)
    assert_matches(results(engines), path)
    with pytest.raises(AssertionError, match="at_risk"):
        assert_matches(results(engines + bt.LifeData([2000], [False])), path)


def test_updating_never_overwrites_another_kind_of_file(tmp_path):
    bt.save(bt.Exponential(rate=1), tmp_path / "life.json")
    with pytest.raises(bt.DataError):
        assert_matches(1.0, tmp_path / "life.json", update=True)
    assert bt.load(tmp_path / "life.json") == bt.Exponential(rate=1)


def test_a_requirement_typed_as_a_percentage_is_refused():
    with pytest.raises(bt.DataError, match=r"for 5% write 0\.05"):
        assert_demonstrated(bt.counts.PassFail(trials=10, failures=9).unreliability(), at_most=5)
    with pytest.raises(bt.DataError, match=r"for 95% write 0\.95"):
        bt.counts.Rate(failures=3, exposure=90, prior="uniform").reliability(5).probability_below(95)
