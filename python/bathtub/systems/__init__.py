"""Block diagrams, networks, fault trees and event trees: exact reliability and availability, simulation, redundancy.

>>> plant = bt.systems.series("pump", bt.systems.k_of_n(2, "a", "b", "c"))
>>> round(plant.given(reliability=0.9).reliability(), 4)
0.8748
"""

from .alignments import Alignment
from .building import (
    and_gate,
    at_least,
    house_event,
    k_of_n,
    network,
    not_gate,
    or_gate,
    parallel,
    priority_and,
    series,
    xor_gate,
)
from .event_trees import EventTree, EventTreeModel, event_tree
from .markov import MarkovModel
from .missions import phased_mission
from .model import System
from .open_psa import read_open_psa, write_open_psa
from .redundancy import Allocation, Redundancy, Stage
from .repairable import RepairableSystem
from .safety import monitored, proof_tested
from .sets import MinimalSets
from .structure import Structure
from .tested import TestedSystem

__all__ = [
    "Alignment",
    "Allocation",
    "EventTree",
    "EventTreeModel",
    "MarkovModel",
    "MinimalSets",
    "Redundancy",
    "RepairableSystem",
    "Stage",
    "Structure",
    "System",
    "TestedSystem",
    "and_gate",
    "at_least",
    "event_tree",
    "house_event",
    "k_of_n",
    "monitored",
    "network",
    "not_gate",
    "or_gate",
    "parallel",
    "phased_mission",
    "priority_and",
    "proof_tested",
    "read_open_psa",
    "series",
    "write_open_psa",
    "xor_gate",
]
