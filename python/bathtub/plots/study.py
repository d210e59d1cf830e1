"""The metrics of a study."""

from __future__ import annotations

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from .._spelling import did_you_mean
from ..errors import DataError
from .labelling import finish
from .style import axes, ink, literal, wrapped
from .ticks import plain_log_ticks

_NAMES = {
    "mse": "Mean squared error",
    "bias": "Bias",
    "mean": "Mean estimate",
    "variance": "Variance",
    "relative_efficiency": "Mean squared error over the baseline's",
    "coverage": "Coverage",
    "width": "Mean width of the interval",
    "factor": "Precision factor",
    "no_estimate_probability": "Probability of no estimate",
    "pass_probability": "Probability of passing",
}


def metric_plot(
    ax: Axes | None, table: pd.DataFrame, metric: str, target: str | None, confidence: float | None, note: str
) -> Axes:
    if metric not in _NAMES or metric not in table:
        raise DataError(
            f"metric must be one of {', '.join(name for name in _NAMES if name in table)}, not {metric!r}"
            f"{did_you_mean(metric, [name for name in _NAMES if name in table])}"
        )
    targets = list(dict.fromkeys(table.target))
    if target is not None:
        if not isinstance(target, str) or target not in targets:
            raise DataError(
                f"target must be one of {', '.join(targets)}, not {target!r}{did_you_mean(target, targets)}"
            )
        table, targets = table[table.target == target], [target]
    ax, sweep, names = axes(ax), "n" in table, list(dict.fromkeys(table.estimator))
    by_size = sweep and "plan" not in table
    for keys, rows in table.groupby(["estimator", "target"] if sweep else ["estimator"], sort=False):
        # Estimators stand side by side at each target or plan.
        x = (
            rows.n
            if by_size
            else np.arange(len(rows)) + 0.4 * (names.index(keys[0]) - (len(names) - 1) / 2) / len(names)
        )
        words = ", ".join(map(str, keys if len(targets) > 1 else keys[:1]))
        ax.errorbar(
            x,
            rows[metric],
            2 * rows[f"{metric}_se"].fillna(0),
            fmt="o-" if by_size else "o",
            markersize=4,
            capsize=2,
            label=literal(words),
        )
    if by_size:
        ax.set_xscale("log")
        plain_log_ticks(ax.xaxis)
    elif sweep:
        ax.xaxis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))
    else:
        ax.set_xticks(range(len(targets)), wrapped(targets, max(8, 70 // len(targets)), 3))
        ax.set_xlim(-0.5, len(targets) - 0.5)
    values = table[metric][np.isfinite(table[metric])]
    if metric in ("mse", "variance", "width") and len(values) and 0 < 5 * values.min() < values.max():
        ax.set_yscale("log")
        plain_log_ticks(ax.yaxis)
    if (ideal := {"bias": 0, "relative_efficiency": 1, "coverage": confidence}.get(metric)) is not None:
        ax.axhline(ideal, color=ink(ax, 0.55), linewidth=0.8, linestyle="--")
    title = _NAMES[metric] + (f" for {targets[0]}" if len(targets) == 1 else "")
    across = "Sample size" if by_size else "Place of the plan in the list, from 0" if sweep else ""
    return finish(ax, title, across, _NAMES[metric], note)
