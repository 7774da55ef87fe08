"""Checks for lesson 5."""

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from asp_kit.course.answers import Answer
from asp_kit.monitoring import compare

HORIZON = 12


def exercise_1(patients: pd.DataFrame, b: float) -> Answer:
    """The adjusted difference in a population of which 80% have z = 1."""
    hazard = _jumps(patients, b).sum(axis=1)

    def difference(z: NDArray) -> float:
        control, treatment = _predictions(hazard, b, z).mean(axis=1)
        return treatment - control

    return Answer(
        difference(np.array([0, 1, 1, 1, 1])),
        hint="Sum 1/R0 by arm up to the horizon. Predict for z = 0 and z = 1, and weight the two.",
        mistakes={
            "That averages over the trial's patients, not the clinic's.": difference(
                patients.z.to_numpy()
            ),
            "Average the predictions, not the covariate.": difference(np.array([0.8])),
        },
    )


def exercise_2(patients: pd.DataFrame, b: float) -> Answer:
    """The variance's three terms. The last is what the baselines leave of the library's total."""
    jumps, z = _jumps(patients, b), patients.z.to_numpy()
    c = (_predictions(jumps.sum(axis=1), b, z) * np.exp(b * z)).mean(axis=1)
    baselines = c**2 * (jumps**2).sum(axis=1)
    fit = compare(patients, control=0, covariates=["z"], horizon=HORIZON)
    coefficient = fit.se**2 - baselines.sum()
    information = fit.coefficients.se[0] ** -2
    return Answer(
        [*baselines, coefficient],
        hint="The sums stop at the horizon, but the information uses every death; c and e average "
        "over both arms. Subtract the two D before you square.",
        mistakes={
            "Square c in the baseline terms.": [*(baselines / c), coefficient],
            "Divide by the information.": [*baselines, coefficient * information**2],
        },
    )


def exercise_3(patients: pd.DataFrame) -> Answer:
    """The difference and its standard error without covariates."""
    plain = compare(patients, control=0, horizon=HORIZON)
    product_limit = compare(patients, control=0, horizon=HORIZON, method="kaplan-meier")
    return Answer(
        [plain.estimate, plain.se],
        hint="Put w = 1 in every formula. Count only the deaths up to the horizon.",
        mistakes={
            "That is Kaplan-Meier. Use exp(-Lambda).": [product_limit.estimate, product_limit.se],
            "Take the square root of the variance.": [plain.estimate, plain.se**2],
        },
    )


def _jumps(patients: pd.DataFrame, b: float) -> NDArray:
    """(2, patients): 1/R0 for each arm's deaths up to the horizon, and 0 elsewhere."""
    arm, time, event, z = patients[["arm", "time", "event", "z"]].to_numpy(float).T
    r0 = ((arm == arm[:, None]) & (time >= time[:, None])) @ np.exp(b * z)
    return np.array([arm == 0, arm == 1]) * event * (time <= HORIZON) / r0


def _predictions(hazard: NDArray, b: float, z: NDArray) -> NDArray:
    return np.exp(-np.outer(hazard, np.exp(b * z)))
