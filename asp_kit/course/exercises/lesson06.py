"""Checks for lesson 6."""

import numpy as np
import pandas as pd

from asp_kit.course.answers import Answer
from asp_kit.monitoring import Comparison, compare


def exercise_1(early: float, late: float) -> Answer:
    """From two looks' standard errors: their correlation, and the spread of the change."""
    correlation = late / early
    change = early * np.sqrt(1 - correlation**2)
    return Answer(
        [correlation, change],
        hint="The covariance of the two estimates is the later one's variance.",
        mistakes={
            "The correlation is the square root of the information ratio.": [
                correlation**2,
                change,
            ],
            "The looks are not independent. Subtract twice their covariance.": [
                correlation,
                np.hypot(early, late),
            ],
        },
    )


def exercise_2(slope: float = 0.02) -> Answer:
    """The standard error by the right and the misprinted formula, with age in years."""

    def standard_errors(scale: float) -> list[float]:
        n, d, sigma = 400, slope * scale, 200 * scale**2 / 400
        return [np.sqrt(0.002 + d**2 * middle / n) for middle in (1 / sigma, sigma)]

    return Answer(
        standard_errors(10),
        hint="The weights do not change. D is linear in z, and the information is quadratic.",
        mistakes={
            "Those are for decades. In years every z is ten times larger.": standard_errors(1),
            "Those are variances. Take square roots.": np.square(standard_errors(10)),
        },
    )


def exercise_3(patients: pd.DataFrame | None = None) -> Answer:
    """Z by the model variance and a corrected one. Given `patients`, by the jackknife too."""
    if patients is not None:
        return _three_ways(patients)
    estimate, model, sandwich, events, p = 0.19, 0.0040, 0.0044, 40, 8
    factor = events / (events - p - 2)

    def statistics(corrected: float) -> list[float]:
        return [estimate / np.sqrt(variance) for variance in (model, corrected)]

    return Answer(
        statistics(max(model, sandwich) * factor),
        hint="Take the larger variance, and multiply it by d/(d - p - 2).",
        mistakes={
            "Start from the larger of the two variances.": statistics(model * factor),
            "The factor multiplies the variance, not the standard error.": statistics(
                sandwich * factor**2
            ),
        },
    )


def _three_ways(patients: pd.DataFrame) -> Answer:
    names, events = [name for name in patients if str(name).startswith("z")], patients.event.sum()

    def fit(data: pd.DataFrame) -> Comparison:
        return compare(data, control=0, covariates=list(map(str, names)), horizon=1)

    whole, factor = fit(patients), events / (events - len(names) - 2)
    spread = np.std([fit(patients.drop(row)).estimate for row in patients.index])
    jackknife = whole.estimate / (spread * np.sqrt(len(patients) - 1))
    return Answer(
        [whole.z, jackknife, whole.z / np.sqrt(factor)],
        hint="Refit without each row. The numerator is always the estimate from all the patients.",
        mistakes={
            "Multiply the spread of the left-out estimates by n - 1.": [
                whole.z,
                whole.estimate / spread,
                whole.z / np.sqrt(factor),
            ],
            "The factor multiplies the variance, not the standard error.": [
                whole.z,
                jackknife,
                whole.z / factor,
            ],
        },
        tolerance=0.006,
    )
