"""Life against stress: accelerated tests, and wear under a stress that varies."""

from .checks import Similarity, similarity
from .laws import Arrhenius, Eyring, Power, PowerArrhenius, StressLaw, TemperatureHumidity, Thermofluctuation
from .models import LifeAtStress, StressFit, StressPosterior, fit, posterior
from .shocks import Shocks
from .squares import LeastSquares, least_squares
from .steps import OrderedHazards, interval_hazards, ordered_hazards, step_stress
from .stresses import Profile, Step, Stress, Temperature, celsius, fahrenheit, kelvin

__all__ = [
    "Arrhenius",
    "Eyring",
    "LeastSquares",
    "LifeAtStress",
    "OrderedHazards",
    "Power",
    "PowerArrhenius",
    "Profile",
    "Shocks",
    "Similarity",
    "Step",
    "Stress",
    "StressFit",
    "StressLaw",
    "StressPosterior",
    "Temperature",
    "TemperatureHumidity",
    "Thermofluctuation",
    "celsius",
    "fahrenheit",
    "fit",
    "interval_hazards",
    "kelvin",
    "least_squares",
    "ordered_hazards",
    "posterior",
    "similarity",
    "step_stress",
]
