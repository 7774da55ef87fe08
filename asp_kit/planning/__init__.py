"""Trials that have not happened: scenarios, simulation and sample size."""

from asp_kit.planning.scenario import Scenario
from asp_kit.planning.simulation import Simulation
from asp_kit.planning.simulator import simulate
from asp_kit.planning.sizing import SampleSize, detectable_difference, power, sample_size
from asp_kit.planning.theory import expected_information, look_times

__all__ = [
    "SampleSize",
    "Scenario",
    "Simulation",
    "detectable_difference",
    "expected_information",
    "look_times",
    "power",
    "sample_size",
    "simulate",
]
