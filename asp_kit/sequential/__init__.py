"""Group sequential boundaries, decisions and inference, from information and Z alone.

Read `recursion` first: everything else is built on it.
"""

from asp_kit.sequential.classical import classical_boundaries, custom_boundaries
from asp_kit.sequential.design import Boundaries
from asp_kit.sequential.error_spending import boundaries
from asp_kit.sequential.inference import (
    FinalInference,
    RepeatedInference,
    final_inference,
    repeated_inference,
)
from asp_kit.sequential.power import (
    CrossingProbabilities,
    conditional_power,
    crossing_probabilities,
    max_information,
    predictive_power,
)
from asp_kit.sequential.spending import Futility, check_design, spent

__all__ = [
    "Boundaries",
    "CrossingProbabilities",
    "FinalInference",
    "Futility",
    "RepeatedInference",
    "boundaries",
    "check_design",
    "classical_boundaries",
    "conditional_power",
    "crossing_probabilities",
    "custom_boundaries",
    "final_inference",
    "max_information",
    "predictive_power",
    "repeated_inference",
    "spent",
]
