"""What earlier meetings were issued, as `write_reports` hands it to a kernel.

It comes through the environment, since a user's copy of the notebook has no parameter for it.
"""

import json
import os
from collections.abc import Mapping
from datetime import date
from typing import Any

from asp_kit.data import Plan

_PAGES, _THROUGH = "ASP_KIT_ISSUED", "ASP_KIT_THROUGH"


def environment(
    pages: Mapping[int, dict[str, Any]], through: Mapping[int, date | float]
) -> dict[str, str]:
    """The kernel's variables: the first pages that are known, and what `with_through` takes."""
    known = {_PAGES: {stage: page for stage, page in pages.items() if page}, _THROUGH: through}
    return {name: json.dumps(value, default=str) for name, value in known.items() if value}


def page_one(stage: int) -> dict[str, Any]:
    """A stage's numbers as its manifest has them; empty if this kernel has not been told."""
    return json.loads(os.environ.get(_PAGES, "{}")).get(str(stage), {})


def with_through(plan: Plan, through: Mapping[int, date | float] | None = None) -> Plan:
    """The plan, with these stages current to these moments; by default, as the kernel was told."""
    if through is None:
        told = json.loads(os.environ.get(_THROUGH, "{}"))
        through = {int(k): date.fromisoformat(at) if plan.dated else at for k, at in told.items()}
    looks = [
        look.model_copy(update={"through": through[k]}) if k in through else look
        for k, look in enumerate(plan.looks, 1)
    ]
    return plan.model_copy(update={"looks": tuple(looks)}) if through else plan
