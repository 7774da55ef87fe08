"""Trials that have not happened: scenarios, simulation and sample size."""

from asp_kit.planning.event_driven import EventDriven, event_driven_size
from asp_kit.planning.fixed_size import detectable_difference, power
from asp_kit.planning.scenario import Scenario
from asp_kit.planning.simulation import Simulation
from asp_kit.planning.simulator import simulate
from asp_kit.planning.sizing import sample_size
from asp_kit.planning.sizing_result import SampleSize
from asp_kit.planning.theory import expected_information, look_times

__all__ = [
    "EventDriven",
    "SampleSize",
    "Scenario",
    "Simulation",
    "detectable_difference",
    "event_driven_size",
    "expected_information",
    "look_times",
    "power",
    "sample_size",
    "simulate",
]
