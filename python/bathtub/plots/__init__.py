"""Plots. This package is imported, and matplotlib with it, only when something is drawn."""

from __future__ import annotations

from matplotlib.axes import Axes

from ..errors import DataError
from ..inference import Fit, Posterior, Quantity
from ..inference.model import LifeModel
from . import curves, paper, parameters


def of_fit(fit: Fit, ax: Axes | None, kind: str, confidence: float, label: str | None) -> Axes:
    if kind == "contour":
        return parameters.likelihood_contours(fit, ax, confidence, label)
    return of_model(fit, ax, kind, confidence, label, ', "contour"')


def of_posterior(
    post: Posterior, ax: Axes | None, kind: str, confidence: float, label: str | None, of: str | Quantity | None
) -> Axes:
    if kind == "prior":
        return parameters.prior_and_posterior(post, ax, confidence, label, of)
    if of is not None:
        raise DataError('of= applies only with kind="prior"')
    if kind == "contour":
        return parameters.posterior_contours(post, ax, confidence, label)
    return of_model(post, ax, kind, confidence, label, ', "contour", "prior"')


def of_model(
    model: LifeModel, ax: Axes | None, kind: str, confidence: float, label: str | None, others: str = ""
) -> Axes:
    if kind == "probability":
        return paper.probability_plot(model, ax, confidence, label)
    if kind in ("reliability", "hazard"):
        return curves.model_curve(model, ax, kind, confidence, label)
    raise DataError(f'kind must be one of "probability", "reliability", "hazard"{others}, not {kind!r}')
