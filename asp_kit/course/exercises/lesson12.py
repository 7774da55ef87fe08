"""Checks for lesson 12."""

import numpy as np
import pandas as pd
from scipy.special import ndtr

from asp_kit.course.answers import Answer
from asp_kit.monitoring import compare


def exercise_1(patients: pd.DataFrame) -> Answer:
    """The augmented difference, from two crude predictions."""
    plain = -np.diff(patients.groupby("arm").event.mean())
    luck = 0.4 * np.diff((patients.z < 0).groupby(patients.arm).mean())
    return Answer(
        plain - luck,
        hint="To each arm's share alive, add everyone's mean prediction less the arm's own.",
        mistakes={
            "That is the plain difference. Now correct it for the imbalance.": plain,
            "An arm that drew healthier patients should be marked down, not up.": plain + luck,
        },
        tolerance=0.0005,
    )


def exercise_2(bias: float, se: float) -> Answer:
    """The false benefit that a bias causes, and the size at which it is one half."""
    chance, ratio = ndtr(bias / se - 1.96), 1.96 * se / bias
    return Answer(
        [chance, 200 * ratio**2],
        hint="Z is normal with variance 1. What is its mean, and how does that grow with the size?",
        mistakes={"The standard error falls as the root of the size.": [chance, 200 * ratio]},
    )


def exercise_3(patients: pd.DataFrame) -> Answer:
    """Each arm's gap, which is its adjusted survival less its augmented survival."""
    adjusted, augmented, plain = (
        compare(patients, control=0, covariates=["z"], horizon=1, method=method)
        .table[["control", "treatment"]]
        .to_numpy()[0]
        for method in ("adjusted", "augmented", "kaplan-meier")
    )
    return Answer(
        adjusted - augmented,
        hint="Take an arm's row of predictions, and keep the patients who were in that arm.",
        mistakes={"That averages the predictions over both arms. Keep to one.": adjusted - plain},
        tolerance=0.0002,
    )


def exercise_5(patients: pd.DataFrame) -> Answer:
    """The bias that one censoring brings to Kaplan-Meier, and to the augmented estimate."""
    others = len(patients) - 1

    def correction(q: pd.Series) -> float:
        return float(patients.leaves @ (q - q.mean())) * 0.6 / others

    plain, made = -correction(patients.true), correction(patients.model)
    both = np.array([plain, plain + made])
    return Answer(
        both,
        hint="Multiply each patient's excess chance of leaving by the model's error for her.",
        mistakes={
            "The second number is the mean correction. Give the bias that is left.": [plain, made],
            "Divide the curve's height by r - 1, and not by r.": both * others / len(patients),
        },
    )
