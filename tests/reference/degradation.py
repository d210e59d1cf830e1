"""Readings of wear."""

from bathtub import degradation

from .translate import registry

METHODS, adapter = registry()
OMITTED = {}


def _fit(model, time, value, p, t, unit=None, celsius=None, censored=None, confidence=None, **options):
    readings = degradation.Readings(time, value, unit, celsius=celsius, censored=censored)
    fit = degradation.fit(readings, model, bounds="likelihood-ratio", **options)
    life = fit.b_life(p)
    found = {"log_likelihood": fit.log_likelihood, "unreliability": fit.unreliability(t).value, "b_life": life.value}
    return fit.parameters | found | ({} if confidence is None else {"b_life_lower": life.interval(confidence)[0]})


@adapter
def pseudo_failure_fit(unit, time, value, distribution, p, **options):
    found = degradation.pseudo_failures(degradation.Readings(time, value, unit), **options)
    table, fit = found.to_frame(), found.fit(distribution)
    return {"ages": table["age"].tolist(), "failed": table["failed"].tolist(), "b_life": fit.b_life(p).value} | dict(
        fit.parameters
    )


@adapter
def degradation_path_fit(**inputs):
    return _fit("path", **inputs)


@adapter
def wiener_process_fit(**inputs):
    return _fit("wiener", **{"initial": None if inputs.get("log_value") else 0} | inputs)


@adapter
def gamma_process_fit(**inputs):
    return _fit("gamma", **{"initial": None if inputs.get("log_value") else 0} | inputs)


@adapter
def destructive_degradation_fit(**inputs):
    return _fit("destructive", **inputs)


@adapter
def remaining_life(model, parameters, time, value, p, t, **options):
    left = degradation.FirstPassage(model, parameters, time=time, value=value, **options)
    return {"unreliability": left.unreliability(t), "remaining": left.b_life(p)}
