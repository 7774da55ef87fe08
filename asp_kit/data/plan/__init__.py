"""The monitoring plan. `tables` has its keys, and `consistency` the checks between them."""

from asp_kit.data.plan.schema import Plan, load_plan
from asp_kit.data.plan.tables import (
    AnalysisOptions,
    Data,
    Design,
    Endpoint,
    FutilityOptions,
    Look,
    Report,
)

Analysis, Futility = AnalysisOptions, FutilityOptions  # The names under which they were released.

__all__ = [
    "Analysis",
    "Data",
    "Design",
    "Endpoint",
    "Futility",
    "Look",
    "Plan",
    "Report",
    "load_plan",
]
