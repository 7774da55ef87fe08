"""Checks for lesson 14."""

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from asp_kit.course.answers import Answer
from asp_kit.estimators.score import TOWARDS_ESTIMATE, binomial_variance
from asp_kit.monitoring import compare


def exercise_1(patients: pd.DataFrame) -> Answer:
    """One arm's Aalen-Johansen estimate, and one minus Kaplan-Meier."""
    twice = pd.concat([patients.assign(arm=arm) for arm in (0, 1)], ignore_index=True)
    found = [
        compare(
            twice,
            control=0,
            horizon=2,
            method="kaplan-meier",
            estimand="incidence",
            event_values=[1],
            competing_values=rivals,
        ).control
        or 0.0
        for rivals in ([2], [])
    ]
    return Answer(
        found,
        hint="Each relapse adds the chance of being free of both events just before it, over r.",
        mistakes={
            "Give the cumulative incidence first.": found[::-1],
            "The plain share ignores those who dropped out.": [
                (patients.event == 1).mean(),
                found[1],
            ],
        },
    )


def exercise_2(hazards: NDArray) -> Answer:
    """The fall in relapse that comes of tripling the hazard of death."""
    s = 2 * (np.arange(4000) + 0.5) / 4000
    usual, harsh = (2 * np.mean(hazards[0] * np.exp(-(hazards @ [1, k]) * s)) for k in (1, 3))
    return Answer(
        usual - harsh,
        hint="Integrate the hazard of relapse times the chance of being free of both events.",
        mistakes={
            "That is the new incidence. Give the fall.": harsh,
            "The hazard of relapse is unchanged, but its incidence is not.": 0,
        },
    )


def exercise_3(shares: NDArray, margin: float) -> Answer:
    """Z against the margin, and the limit of the repeated interval."""

    def both(benefit: float, bound: float = 2.36) -> list[float]:
        return [(benefit + margin) / 0.045, bound * 0.045 - benefit]

    benefit = shares[0] - shares[1]
    return Answer(
        both(benefit),
        hint="Add the margin to the benefit. Then find the margin that puts Z on the bound.",
        mistakes={
            "More relapse is a loss, so the benefit is control minus treatment.": both(-benefit),
            "Use this look's bound, and not 1.96.": both(benefit, 1.96),
        },
    )


def exercise_5(relapses: NDArray) -> Answer:
    """Z for two proportions: by the Wald variance, the pooled one, and the library's score."""
    sizes = np.array([300, 100])
    observed = relapses / sizes

    def z(pooled: float, towards_observed: float) -> float:
        shares = pooled + towards_observed * (observed - pooled)
        return (observed[0] - observed[1]) / np.sqrt(binomial_variance(shares, sizes))

    pooled, steps = relapses.sum() / sizes.sum(), (1, 0, TOWARDS_ESTIMATE)
    return Answer(
        [z(pooled, step) for step in steps],
        hint="The estimate is the same each time. Only the shares in the variance change.",
        mistakes={
            "Pool the patients, and not the two shares.": [z(observed.mean(), s) for s in steps],
            "The library's shares lie nearer to the pooled share than to the observed ones.": [
                z(pooled, step) for step in (1, 0, 1 - TOWARDS_ESTIMATE)
            ],
        },
    )
