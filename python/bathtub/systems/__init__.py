"""Block diagrams, networks and fault trees: exact reliability and availability, simulation, and redundancy.

>>> plant = bt.systems.series("pump", bt.systems.k_of_n(2, "a", "b", "c"))
>>> round(plant.given(reliability=0.9).reliability(), 4)
0.8748
"""

from .building import and_gate, at_least, house_event, k_of_n, network, not_gate, or_gate, parallel, series, xor_gate
from .model import System
from .open_psa import read_open_psa
from .redundancy import Allocation, Redundancy, Stage
from .repairable import RepairableSystem
from .sets import MinimalSets
from .structure import Structure
from .tested import TestedSystem

__all__ = [
    "Allocation",
    "MinimalSets",
    "Redundancy",
    "RepairableSystem",
    "Stage",
    "Structure",
    "System",
    "TestedSystem",
    "and_gate",
    "at_least",
    "house_event",
    "k_of_n",
    "network",
    "not_gate",
    "or_gate",
    "parallel",
    "read_open_psa",
    "series",
    "xor_gate",
]
