import bathtub as bt
import numpy as np
import oracle
import pytest
from bathtub import loss
from scipy import integrate, optimize

LOSSES = [
    (loss.Squared(), lambda e, x: (e - x) ** 2),
    (loss.Linear(quantile=0.2), lambda e, x: 0.8 * (e - x) if e > x else 0.2 * (x - e)),
    (loss.Power(power=1.5), lambda e, x: abs(e - x) ** 1.5),
    (loss.WeightedPower(weight=-1, power=2), lambda e, x: (e**2 - x**2) ** 2 / x),
    (loss.Log(), lambda e, x: np.log(e / x) ** 2),
    (loss.InverseUnreliability(power=2), lambda e, x: (1 / (1 - e) - 1 / (1 - x)) ** 2),
    (loss.InverseUnreliability(power=3), lambda e, x: abs(1 / (1 - e) - 1 / (1 - x)) ** 3),
    (loss.Linex(asymmetry=-8), lambda e, x: np.exp(-8 * (e - x)) + 8 * (e - x) - 1),
    (loss.HigginsTsokos(f1=2, f2=9), lambda e, x: (2 * np.exp(9 * (e - x)) + 9 * np.exp(-2 * (e - x))) / 11 - 1),
    (loss.Relative(under=1, over=5), lambda e, x: (5 if e > x else 1) * (e / x - 1) ** 2),
    (loss.Step(tolerance=0.05), lambda e, x: float(abs(e - x) > 0.05)),
]
PRIOR = bt.Beta(a=18, b=6)


@pytest.mark.parametrize(("chosen", "formula"), LOSSES, ids=[repr(pair[0]) for pair in LOSSES])
def test_the_estimate_minimises_the_expected_loss(chosen, formula):
    def risk(e):
        density = PRIOR.pdf
        return integrate.quad(
            lambda x: formula(e, x) * density(x), 0, 1, points=[e - 0.05, e, e + 0.05], epsabs=1e-13, epsrel=1e-12
        )[0]

    best = optimize.minimize_scalar(risk, bounds=(0.5, 0.93), options={"xatol": 1e-9})
    # One prior, reached in closed form and through one and two dimensions of quadrature.
    one, two = ({"shape": shape, bt.Reliability(10): PRIOR} for shape in (2, bt.Uniform(lower=1, upper=3)))
    for estimate in (
        PRIOR.to_estimate(),
        *(bt.posterior(None, bt.Weibull, prior).reliability(10) for prior in (one, two)),
    ):
        assert estimate.under(chosen) == pytest.approx(best.x, rel=1e-6)
        assert estimate.expected_loss(chosen) == pytest.approx(best.fun, rel=1e-6)


def test_a_steep_loss_moves_the_mass_far_from_the_mode():
    x, weights = oracle.gauss(0, 1, 400)
    tilted = weights * PRIOR.pdf(x)
    exact = np.log((tilted @ np.exp(x)) / (tilted @ np.exp(-3000 * x))) / 3001
    assert PRIOR.to_estimate().under(loss.HigginsTsokos(f1=1, f2=3000)) == pytest.approx(exact, rel=1e-8)


@pytest.mark.parametrize(
    ("prior", "chosen"),
    [
        (bt.Gamma(shape=7, rate=3), loss.HigginsTsokos(f1=3, f2=1)),
        (bt.Gamma(shape=7, rate=3), loss.Linex(asymmetry=-3.5)),
        (bt.Gamma(shape=2, rate=3), loss.WeightedPower(weight=-2, power=1)),
        (bt.Gamma(shape=2, rate=3), loss.Relative()),
        (bt.Beta(a=20, b=1), loss.InverseUnreliability(power=2)),
        (bt.Lognormal(mu=0, sigma=0.01), loss.HigginsTsokos(f1=0.01, f2=1)),
        (bt.InverseGamma(shape=1, scale=1), loss.Squared()),
    ],
)
def test_an_infinite_expected_loss_is_refused(prior, chosen):
    with pytest.raises(bt.NoEstimateError, match="infinite"):
        prior.to_estimate().under(chosen)


def test_a_loss_must_suit_its_quantity():
    with pytest.raises(bt.DataError, match="positive"):
        bt.Normal(mu=1, sigma=1).to_estimate().under(loss.Log())
    with pytest.raises(bt.DataError, match="probability"):
        bt.Gamma(shape=2, rate=1).to_estimate().under(loss.InverseUnreliability())
    for make in (
        lambda: loss.Power(power=0.5),
        lambda: loss.Linex(asymmetry=0),
        lambda: loss.HigginsTsokos(f1=-1, f2=1),
    ):
        with pytest.raises(bt.DataError):
            make()


@pytest.mark.parametrize(("a", "b"), [(0.4, 0.7), (0.5, 5), (1.2, 19), (30, 1)])
def test_the_shortest_interval_may_end_at_a_boundary(a, b):
    prior, below = bt.Beta(a=a, b=b), np.concatenate([[0], np.geomspace(1e-12, 0.1, 40_000)])
    widths = prior.quantile(np.minimum(below + 0.9, 1)) - prior.quantile(below)
    assert np.ptp(prior.to_estimate().shortest_interval(0.9)) == pytest.approx(widths.min(), rel=1e-7)
