"""The check for the warm-up on the first page."""

from asp_kit.course.answers import Answer


def exercise_1(se: float) -> Answer:
    """Information from a standard error."""
    return Answer(
        se**-2,
        hint="Square the standard error to get the variance, then take one over that.",
        mistakes={
            "That is one over the standard error. Square it.": 1 / se,
            "That is the variance. Take one over it.": se**2,
        },
    )
