"""Checks for lesson 13."""

import numpy as np
import pandas as pd

from asp_kit.course.answers import Answer
from asp_kit.planning import Scenario, event_driven_size
from asp_kit.sequential import boundaries, crossing_probabilities, max_information


def exercise_1(ratio: float) -> Answer:
    """Schoenfeld's events for a trial that randomises two to one."""
    scenario = Scenario(hazard_ratio=ratio, allocation=2)
    events = event_driven_size(scenario, power=0.9, fractions=[1]).events
    return Answer(
        events,
        hint="Find the information from the log hazard ratio, and divide by what one event adds.",
        mistakes={
            "That is for equal arms.": events * 8 / 9,
            "That is the information.": events * 2 / 9,
        },
        tolerance=1,
    )


def exercise_2(events: int) -> Answer:
    """The hazard ratios on the efficacy bounds."""
    bounds = boundaries(events * np.array([0.5, 0.75, 1]) / 4)
    estimate = bounds.upper / np.sqrt(bounds.information)
    return Answer(
        np.exp(-estimate),
        hint="Divide each bound by the root of that look's information, and leave the log scale.",
        mistakes={
            "Those are the bounds for harm.": np.exp(estimate),
            "The information is a quarter of the events.": np.exp(-estimate / 2),
        },
    )


def exercise_3(patients: pd.DataFrame, delay: float) -> Answer:
    """The share of deaths after a delay, and the power that is left."""
    share = (patients.event * (patients.time > delay)).sum() / patients.event.sum()
    design = boundaries([max_information(1, power=0.8, fractions=[1])])
    power, squared = (crossing_probabilities(design, x).upper[0] for x in (share, share**2))
    return Answer(
        [share, power],
        hint="Count only deaths. Then find the mean of Z that the design planned, and scale it.",
        mistakes={
            "The mean of Z goes as f. It is the events that go as its square.": [share, squared]
        },
        tolerance=0.002,
    )
