"""Returns charts."""

import bathtub as bt

from .translate import FAMILIES, distribution_of, limits, registry

METHODS, adapter = registry()
OMITTED = {}


def priors_of(prior, p=None):
    def one(spec):
        return bt.Normal(mu=0, sigma=spec["sd"]) if spec["kind"] == "half_normal" else distribution_of(spec)

    return {bt.BLife(p) if key == "b_life" else key: one(spec) for key, spec in prior.items()}


@adapter
def nevada_life_data(**chart):
    table = bt.warranty.Chart(**chart).life_data().to_frame()
    return {name: table[name].tolist() for name in ("lower", "upper", "count")}


@adapter
def warranty_fit(distribution, p, confidence, **chart):
    fit = bt.warranty.fit(bt.warranty.Chart(**chart), FAMILIES[distribution], bounds="likelihood-ratio")
    life = fit.b_life(p)
    return {
        **fit.parameters,
        "log_likelihood": fit.log_likelihood,
        "b_life": life.value,
        "b_life_lower": life.interval(confidence)[0],
    }


def _forecast(make, uncertainty, horizon, confidence, shipped, returns, future=(), cost=1, **terms):
    model = make(bt.warranty.Chart(shipped, returns, **terms))
    found = model.forecast(horizon, future=future[:horizon], cost=cost, uncertainty=uncertainty)
    return {
        "expected": found.returns.value,
        **limits(found.returns, confidence),
        "total": found.total.value,
        **limits(found.total, confidence, prefix="total_"),
        "expected_cost": found.cost.value,
        "cost_upper": found.cost.interval(confidence)[1],
    }


@adapter
def warranty_forecast(distribution, **inputs):
    return _forecast(lambda chart: bt.warranty.fit(chart, FAMILIES[distribution]), False, **inputs)


@adapter
def warranty_predictive(distribution, prior, p, **inputs):
    return _forecast(
        lambda chart: bt.warranty.posterior(chart, FAMILIES[distribution], priors_of(prior, p)), True, **inputs
    )
