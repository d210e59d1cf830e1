"""Sampled posteriors, against quadrature in NumPy; and their diagnostics."""

import bathtub as bt
import numpy as np
import pytest
from bathtub.accelerated import Arrhenius, kelvin
from processes import run
from scipy.special import logsumexp

PRIOR = {
    "shape": bt.Gamma(shape=4, rate=2),
    "scale": bt.Lognormal(mu=6, sigma=1),
    "location": bt.Uniform(lower=0, upper=300),
}
DATA = bt.LifeData([330, 410, 480, 620, 760, 1150])


def test_a_sampled_posterior_shows_its_diagnostics_and_an_integrated_one_has_none():
    post = bt.posterior(DATA, bt.Weibull, PRIOR, draws=20_000)
    found = post.diagnostics
    assert (found.method, found.draws, found.r_hat) == ("importance sampling", 20_000, None)
    assert found.pareto_k <= 0.7
    assert 5000 < found.effective_draws < 20_000
    assert f"Pareto k {found.pareto_k:.2f}" in post.summary()["diagnostics"].iloc[0] in repr(post)
    integrated = bt.posterior(DATA, bt.Weibull)
    assert integrated.diagnostics is None
    assert "diagnostics" not in integrated.summary()


def test_too_few_draws_are_an_error():
    with pytest.raises(bt.ConvergenceError, match="raise draws="):
        bt.posterior(DATA, bt.Weibull, PRIOR, draws=150)


def test_the_sample_is_the_same_on_any_number_of_threads():
    code = f"""
        from bathtub import Gamma, Lognormal, Uniform
        post = bt.posterior(bt.LifeData([330, 410, 480, 620, 760, 1150]), bt.Weibull, {PRIOR}, draws=20_000, seed=4)
        print(post.b_life(0.1).interval(0.9), post.log_evidence, post.diagnostics.pareto_k)
    """
    assert run(code, RAYON_NUM_THREADS="1") == run(code, RAYON_NUM_THREADS="3")


@pytest.mark.parametrize("seed", range(3))
def test_the_heavy_tail_of_a_slope_is_sampled(seed):
    """With no failure at the lowest stress, the activation energy has a tail that a Laplace approximation misses."""
    temperature = np.repeat([390.0, 420.0, 450.0], 3)
    time = np.array([180, 250, 730, 310, 120, 95, 61, 38, 20.0])
    failed = np.array([0, 0, 0, 1, 0, 0, 1, 1, 0], dtype=bool)
    data = bt.LifeData(time, failed)
    post = bt.accelerated.posterior(data, Arrhenius, bt.Weibull, temperature=kelvin(temperature), seed=seed)
    # The constant integrates out, which leaves the log shape and the energy.
    log_shape, grid = np.linspace(-9, 4, 400)[:, None], np.linspace(-11, 11, 1501)
    energy, shape = 0.6 + 0.1 * np.sinh(grid), np.exp(log_shape)
    y = np.log(time)[:, None, None] - (11604.518 / temperature)[:, None, None] * energy
    log_density = 2 * log_shape + shape * y[failed].sum(axis=0) - 3 * logsumexp(shape * y, axis=0)
    density = np.exp(log_density - log_density.max()).sum(axis=0) * np.cosh(grid)
    cdf = (np.cumsum(density) - density / 2) / density.sum()
    for p in (0.05, 0.5, 0.95):
        error = np.sqrt(p * (1 - p) / post.diagnostics.effective_draws)
        assert np.interp(post["activation_energy"].quantile(p), energy, cdf) == pytest.approx(p, abs=5 * error)
