"""What to do: when to replace, how much to inspect, and whether a test is worth its cost."""

from .cash import cash_flows
from .diagrams import Diagram, Strategy
from .inspection import InspectionPlan, lot_inspection
from .nodes import Node
from .renewals import RenewalFunction, renewal_function
from .replacement import InformationValue, Replacement, age_replacement, block_replacement, overhaul_interval
from .trees import Chance, Choice, Rollback

__all__ = [
    "Chance",
    "Choice",
    "Diagram",
    "InformationValue",
    "InspectionPlan",
    "Node",
    "RenewalFunction",
    "Replacement",
    "Rollback",
    "Strategy",
    "age_replacement",
    "block_replacement",
    "cash_flows",
    "lot_inspection",
    "overhaul_interval",
    "renewal_function",
]
