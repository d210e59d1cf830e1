"""Load against strength: interference, margins, the error of the formulas behind them, and safety factors."""

from .design import Design, Dimension, best_design
from .factors import ControlChart, control_chart, safety_factor
from .inputs import Measurements
from .interference import Interference, Pairs, interference
from .limit_states import LimitState, limit_state
from .margins import Margin
from .material import StressState, YieldEnergy
from .measured import MarginBelief, MarginPosterior, posterior
from .model_error import ExponentialError, ModelError, NormalError

__all__ = [
    "ControlChart",
    "Design",
    "Dimension",
    "ExponentialError",
    "Interference",
    "LimitState",
    "Margin",
    "MarginBelief",
    "MarginPosterior",
    "Measurements",
    "ModelError",
    "NormalError",
    "Pairs",
    "StressState",
    "YieldEnergy",
    "best_design",
    "control_chart",
    "interference",
    "limit_state",
    "posterior",
    "safety_factor",
]
