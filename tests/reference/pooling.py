"""Pooled lives and rates."""

import bathtub as bt

from .translate import FAMILIES, registry
from .warranty import priors_of

METHODS, adapter = registry()
OMITTED = {}


def _population(pool):
    return pool.population.summary()["value"].to_dict()


def _lives(pool, p, t, confidence):
    table = pool.to_frame(b_life=p, confidence=confidence)
    (lower,) = (column for column in table if column.endswith(" lower"))
    return {
        **_population(pool),
        "b_life": table[lower.removesuffix(" lower")].to_numpy(),
        "b_life_lower": table[lower].to_numpy(),
        "new_unreliability": pool.new.unreliability(t).value,
    }


@adapter
def pooled_life_fit(group, time, failed, distribution, p, t, confidence, count=None, vary_shape=False):
    data = bt.LifeData(time, failed, count, group=group)
    pool = bt.pooling.fit(data, FAMILIES[distribution], p=p, method="maximum-likelihood", vary_shape=vary_shape)
    return {**_lives(pool, p, t, confidence), "log_likelihood": pool.log_likelihood}


@adapter
def pooled_life_posterior(group, time, failed, distribution, p, prior, t, confidence, count=None):
    data = bt.LifeData(time, failed, count, group=group)
    pool = bt.pooling.posterior(data, FAMILIES[distribution], priors_of(prior), p=p)
    return {**_lives(pool, p, t, confidence), "new_b_life_lower": pool.new.b_life(p).interval(confidence)[0]}


def _rates(pool, confidence):
    upper = pool.to_frame(confidence=confidence)["rate upper"]
    if upper.isna().all():
        return {"rate": [group["rate"].value for group in pool.values()]}
    found = {"rate": [group["rate"].mean for group in pool.values()]}
    return found | {"rate_upper": upper, "new_rate_upper": pool.new["rate"].interval(confidence)[1]}


@adapter
def pooled_rate_fit(failures, exposure, confidence):
    pool = bt.pooling.rates(failures=failures, exposure=exposure, method="maximum-likelihood")
    return {**_population(pool), "log_likelihood": pool.log_likelihood, **_rates(pool, confidence)}


@adapter
def pooled_rate_posterior(failures, exposure, prior, confidence):
    pool = bt.pooling.rates(failures=failures, exposure=exposure, prior=priors_of(prior))
    return {"shape": pool.population["shape"].mean, **_rates(pool, confidence)}
