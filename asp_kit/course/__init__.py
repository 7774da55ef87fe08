"""What the lessons call: the house style, prose built from results, and the exercise checks."""

from asp_kit.course import capstone
from asp_kit.course.checks import check, submit
from asp_kit.course.page import describe, figure, say, setup

__all__ = ["capstone", "check", "describe", "figure", "say", "setup", "submit"]
