import bathtub as bt
import matplotlib.pyplot as plt
import numpy as np
import oracle
import pytest

FAMILIES = [
    *(bt.Exponential, bt.Weibull, bt.Lognormal, bt.Gamma, bt.Loglogistic, bt.LinearHazard),
    *(bt.Normal, bt.Gumbel, bt.Logistic, bt.LargestExtremeValue),
]


def line(ax, label):
    return next(line for line in ax.lines if line.get_label() == label).get_xydata().T


@pytest.mark.parametrize("family", FAMILIES)
def test_probability_paper_shows_the_fit_and_every_failure(engines, family):
    fit = bt.fit(engines, family)
    ax = fit.plot()
    ages, failed = line(ax, "Fit")
    np.testing.assert_allclose(failed, fit.distribution.unreliability(ages))
    points = ax.transLimits.transform(ax.transScale.transform(line(ax, "Observed").T))
    assert len(points) == 12
    assert ((points > 0) & (points < 1)).all()
    if family not in (bt.Gamma, bt.LinearHazard):
        assert np.corrcoef(ax.transScale.transform(np.c_[ages, failed]).T)[0, 1] == pytest.approx(1, abs=1e-9)


@pytest.mark.parametrize("kind", ["reliability", "hazard"])
def test_a_band_is_the_interval(engines, kind):
    post, (_, given) = bt.posterior(engines, bt.Weibull), plt.subplots()
    assert post.plot(given, kind=kind, confidence=0.8) is given
    x, y = given.collections[0].get_paths()[0].vertices.T
    assert sorted(set(y[x == x[40]])) == pytest.approx(getattr(post, kind)(x[40]).interval(0.8))


def test_prior_against_posterior(engines):
    prior = bt.Gamma(shape=9, rate=3)
    post = bt.posterior(engines, bt.Weibull, {"shape": prior})
    ax = post.plot(kind="prior")
    x, density = line(ax, "Prior")
    np.testing.assert_allclose(density, prior.pdf(x))
    x, density = line(ax, "Posterior")
    assert density.sum() * (x[1] - x[0]) == pytest.approx(1, abs=0.01)
    assert post.plot(kind="prior", of=bt.BLife(0.1)).get_xlabel() == "B10"
    assert (
        bt.posterior(engines, bt.Weibull, {"shape": bt.Discrete(values=[2, 3, 4])}).plot(kind="prior").get_ylabel()
        == "Probability"
    )


def test_contours_enclose_their_probability(engines):
    post = bt.posterior(engines, bt.Weibull)
    regions, draws = post.plot(kind="contour").collections[:3], post.draws(4000, seed=1)[["shape", "scale"]]
    assert [region.get_paths()[0].contains_points(draws).mean() for region in regions] == pytest.approx(
        [0.5, 0.9, 0.99], abs=0.02
    )
    fit = bt.fit(engines, bt.Weibull)
    shape, scale = fit.plot(kind="contour").collections[1].get_paths()[0].vertices[0]
    assert fit.log_likelihood - bt.Weibull(shape=shape, scale=scale).log_likelihood(engines) == pytest.approx(
        -np.log(0.1), abs=0.01
    )


def test_awkward_data_can_be_drawn():
    prior = {"shape": bt.Gamma(shape=9, rate=4), "scale": bt.Lognormal(mu=8, sigma=1)}
    models = [
        bt.posterior(None, bt.Weibull, prior),
        bt.posterior(bt.LifeData([1400], [False], count=[12]), bt.Weibull, prior),
        bt.fit(bt.LifeData([20, 90, 100], [1, 1, 0], count=[1, 2, 10**7]), bt.Weibull),
        bt.fit(oracle.mixed_rows(bt.Weibull(shape=1, scale=1e-6), 40, 1), bt.Weibull),
        bt.fit(bt.LifeData(bt.Normal(mu=-3, sigma=1).sample(5000, 1)), bt.Normal, method="rank-regression"),
    ]
    for model in models:
        for kind in ("probability", "reliability", "hazard"):
            ax = model.plot(kind=kind)
            assert np.isfinite([ax.get_xlim(), ax.get_ylim()]).all()
            assert max(len(line.get_xdata()) for line in ax.lines) <= 600


def test_drawings_of_structures_show_each_name_as_text():
    from bathtub.systems import k_of_n, network, not_gate, or_gate, parallel, series

    link = network([("s", "t", r"$\bad$"), ("s", "t", "b"), ("t", "u", parallel("c", "d"))], ["s", "u"], directed=True)
    plant = series(r"$\bad$", k_of_n(2, "a", "b", link), parallel("c", series("d", "e")))
    for ax in (plant.plot(), plant.plot(kind="tree"), link.plot(), or_gate(not_gate("b"), plant).plot(depth=2)):
        ax.figure.canvas.draw()
        assert {r"\$\bad\$", "b"} <= {text.get_text() for text in ax.texts}
    assert len(series(parallel(f"{i}.{j}" for j in range(9)) for i in range(9)).plot().texts) == 9


def test_system_charts_show_the_models_figures():
    model = bt.systems.series("pump", bt.systems.parallel("a", "b")).given(life=bt.Weibull(shape=2, scale=100))
    bars = model.plot(kind="importance", t=50).patches
    assert [bar.get_width() for bar in bars][::-1] == pytest.approx(model.importance(50)["criticality"].tolist())
    t, reliability = model.plot().lines[0].get_xydata().T
    np.testing.assert_allclose(reliability, model.reliability(t))
    problem = bt.systems.Redundancy({"a": bt.systems.Stage(cost=2, reliability=0.9)})
    np.testing.assert_allclose(problem.plot(budget=5).lines[0].get_xydata(), [[2, 0.1], [4, 0.01]])


def test_plots_of_claims_show_their_bounds():
    pair = bt.systems.series("a", "b")
    tested = pair.given(tests={name: bt.counts.Rate(failures=1, exposure=n) for name, n in [("a", 10), ("b", 20)]})
    t, lower = tested.plot(kind="reliability", t=2).lines[1].get_xydata().T
    np.testing.assert_allclose(lower, tested.reliability(t).lower())
    q, coverage = line(tested.plot(t=1), "All types alike")
    assert coverage[70] == pytest.approx(tested.coverage((1 - q[70]) ** 0.5, 1).coverage)
    believed = pair.given(life=bt.counts.Rate(failures=5, exposure=50, prior="jeffreys"))
    assert len(believed.plot().collections) == len(believed.plot(kind="importance", t=1).collections) == 1


def test_labels_stay_text(engines):
    ax = bt.fit(engines, bt.Weibull).plot(label=r"_lot $\nonsense$")
    bt.Weibull(shape=2, scale=1).plot(label=r"$\nonsense$")
    assert len(ax.get_legend().get_texts()) == 3


def test_a_wrong_request_is_named(engines):
    for options in ({"kind": "pie"}, {"confidence": 90}):
        with pytest.raises(bt.DataError):
            bt.fit(engines, bt.Weibull).plot(**options)
    with pytest.raises(bt.DataError, match="two unknowns"):
        bt.fit(engines, bt.Exponential).plot(kind="contour")
