"""From the arguments of a public function to the `Analysis` that they describe."""

from collections.abc import Mapping
from typing import Any

from asp_kit.estimators.analysis import CHOICES, Analysis


def read_analysis(horizon: float, arguments: Mapping[str, Any]) -> Analysis:
    """The analysis that a function's `arguments`, usually its `locals()`, ask for.

    An option that the function does not offer keeps its default, and its other arguments are
    passed over.
    """
    options = {name: arguments[name] for name in (*CHOICES, "min_followed") if name in arguments}
    margin = arguments["margin"]
    return Analysis(horizon=horizon, margin=0.0 if margin is None else margin, **options)
