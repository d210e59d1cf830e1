"""The cost of renewing at each age."""

from __future__ import annotations

import numpy as np
from matplotlib.axes import Axes

from .._display import percent
from ..decisions import Replacement
from ..errors import LimitError
from ..growth.models import GrowthModel
from .style import axes, finish


def cost_curve(found: Replacement, ax: Axes | None, confidence: float) -> Axes:
    source = found._arguments.get("life") or found._arguments["process"]
    if found._discount is not None:
        late = source.b_life(0.95)
        end = min(float(getattr(late, "value", late)), 4 * found.age)
    else:
        end = 10 * float(source["scale"].value if isinstance(source, GrowthModel) else source.scale)
        end = end if found.age == np.inf else 3 * found.age
    end = max(end, 1.5 * found.age) if found.age < np.inf else end
    if not 0 < end < 1e300:
        raise LimitError("the lives span too much to draw")
    ax, ages = axes(ax), end * np.linspace(0, 1, 81)[1:] ** 1.5
    costs = np.asarray(found.cost_at(ages))
    colour = ax.plot(ages, costs, linewidth=1.8, label="Expected cost")[0].get_color()
    if found._uncertain:
        low, high = (np.minimum(x, 1e300) for x in found.true_cost(ages)._band(confidence))
        ax.fill_between(
            ages, low, high, color=colour, alpha=0.18, linewidth=0, label=f"{percent(confidence)} credible band"
        )
    if 0 < found.run_to_failure_cost < np.inf:
        ax.axhline(found.run_to_failure_cost, color="0.3", linestyle="--", linewidth=1, label="Without planned renewal")
    if found.age < np.inf:
        ax.plot(found.age, found.cost, "o", color=colour, markersize=8, markeredgecolor="white", label="Best")
    ax.set(xlim=(0, end), ylim=(0, max(2.5 * costs.min(), 1.3 * costs[-1])))
    return finish(ax, found._finding(), "Age at renewal", found._unit(), legend="lower right")
