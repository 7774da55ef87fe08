"""Covariate-adjusted group sequential comparisons of survival.

`compare` analyses one set of patients, `boundaries` gives a design's critical values, and `monitor`
puts the two together for a plan. `Scenario`, `simulate` and `sample_size` design a trial.
`explore` and `course`, which need matplotlib and Jupyter, load when they are first used.
"""

from importlib import import_module
from types import ModuleType

from asp_kit.data import Plan, load_plan
from asp_kit.errors import InputError, NotEstimableError
from asp_kit.examples import example_plan
from asp_kit.monitoring import compare, monitor
from asp_kit.planning import (
    Scenario,
    detectable_difference,
    expected_information,
    look_times,
    power,
    sample_size,
    simulate,
)
from asp_kit.sequential import (
    Futility,
    boundaries,
    classical_boundaries,
    conditional_power,
    crossing_probabilities,
    custom_boundaries,
    final_inference,
    max_information,
    predictive_power,
    repeated_inference,
)

__version__ = "0.1.0"

__all__ = [
    "Futility",
    "InputError",
    "NotEstimableError",
    "Plan",
    "Scenario",
    "boundaries",
    "classical_boundaries",
    "compare",
    "conditional_power",
    "crossing_probabilities",
    "custom_boundaries",
    "detectable_difference",
    "example_plan",
    "expected_information",
    "final_inference",
    "load_plan",
    "look_times",
    "max_information",
    "monitor",
    "power",
    "predictive_power",
    "repeated_inference",
    "sample_size",
    "simulate",
]


def __getattr__(name: str) -> ModuleType:
    if name in ("course", "explore"):
        return import_module(f"asp_kit.presentation.{name}")
    raise AttributeError(f"module 'asp_kit' has no attribute {name!r}")
