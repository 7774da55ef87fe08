"""What was issued before, and this run's template, as `write_reports` hands them to a kernel.

They come through the environment, since a user's copy of the notebook has no parameter for them.
"""

import json
import os
from collections.abc import Mapping
from datetime import date
from pathlib import Path
from typing import Any

from asp_kit.data import Plan

_PAGES, _THROUGH, _TEMPLATE = "ASP_KIT_ISSUED", "ASP_KIT_THROUGH", "ASP_KIT_TEMPLATE"


def environment(
    pages: Mapping[int, dict[str, Any]], through: Mapping[int, date | float], template: Path | None
) -> dict[str, str]:
    """The kernel's variables: the known first pages, what `with_through` takes, and a template."""
    known = {_PAGES: {stage: page for stage, page in pages.items() if page}, _THROUGH: through}
    given = {**known, _TEMPLATE: template}
    return {name: json.dumps(value, default=str) for name, value in given.items() if value}


def template() -> Path | None:
    """The template folder of this run, if it has one."""
    return Path(json.loads(os.environ[_TEMPLATE])) if _TEMPLATE in os.environ else None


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
