"""Plans and patient files to one tidy, checked trial, and the calendar cut."""

from asp_kit.data.covariates import Term
from asp_kit.data.draft import Draft, draft_plan
from asp_kit.data.frame import cut_from_frame
from asp_kit.data.load import load_trial
from asp_kit.data.plan import Endpoint, Look, Plan, load_plan
from asp_kit.data.reading import Reading
from asp_kit.data.trial import Cut, Trial

__all__ = [
    "Cut",
    "Draft",
    "Endpoint",
    "Look",
    "Plan",
    "Reading",
    "Term",
    "Trial",
    "cut_from_frame",
    "draft_plan",
    "load_plan",
    "load_trial",
]
