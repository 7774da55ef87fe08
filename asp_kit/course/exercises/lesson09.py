"""Checks for lesson 9."""

import numpy as np
from scipy.special import ndtr

from asp_kit.course.answers import Answer
from asp_kit.sequential import Boundaries, conditional_power, custom_boundaries, final_inference
from asp_kit.sequential.recursion import root


def exercise_1(bounds: Boundaries, effect: float, threshold: float) -> Answer:
    """Where a rule on conditional power stops, and how often it does under the design effect."""
    scale = np.sqrt(bounds.information[0])
    trend = root(lambda z: conditional_power(bounds, 1, z, z / scale) - threshold, 0, 2)
    design = root(lambda z: conditional_power(bounds, 1, z, effect) - threshold, -2, 0)
    return Answer(
        [trend, ndtr(trend - effect * scale)],
        hint="Put the trend, z over the root of today's information, in the formula. Solve for z.",
        mistakes={
            "The rule assumes the trend, not the design effect.": [
                design,
                ndtr(design - effect * scale),
            ],
            "The Z is right, but that chance assumes no effect.": [trend, ndtr(trend)],
        },
        tolerance=[0.01, 0.002],
    )


def exercise_2(z: float, information: float) -> Answer:
    """Conditional power in the student's own trial."""
    bounds = custom_boundaries([information, 2.5 * information], [np.inf, 2], sides=1)
    return Answer(
        conditional_power(bounds, 1, z, 0.12),
        hint="Take today's score, add its expected gain, and subtract the score that is needed.",
        mistakes={
            "That assumes the current trend. Use the gain that the exercise gives.": (
                conditional_power(bounds, 1, z, z / np.sqrt(information))
            ),
            "That is the power before any data. Start from today's score.": ndtr(
                0.12 * np.sqrt(bounds.max_information) - 2
            ),
        },
        tolerance=0.002,
        decimals=3,
    )


def exercise_3(bounds: Boundaries, look: int, z: float) -> Answer:
    """The stagewise p-value of an overwhelming result."""
    se = bounds.information[look] ** -0.5
    return Answer(
        final_inference(bounds, look + 1, z * se, se).p_value,
        hint="Which outcomes are more extreme than this one, and what did they cost in alpha?",
        mistakes={
            "That is for a result exactly on this look's bound.": bounds.alpha_spent[look],
            "That is one look's share. Count every earlier look.": np.diff(
                bounds.alpha_spent, prepend=0
            )[look - 1],
        },
    )
