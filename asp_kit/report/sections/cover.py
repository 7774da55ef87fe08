"""A report's title block, and the account of the software that made it."""

import platform
from datetime import date
from importlib.metadata import version
from typing import Any

from asp_kit.data import Plan
from asp_kit.report import wording as w
from asp_kit.sentences import say
from asp_kit.version import __version__


def title_block(plan: Plan, stage: int, session: str) -> dict[str, Any]:
    """The title block and the running head of a ``closed`` or an ``open`` report."""
    about, closed = plan.report, session == "closed"
    at = w.look(plan, stage - 1)
    kind = "" if plan.looks[stage - 1].test else ", safety only"
    rows = {
        "Stage": f"{stage} of {len(plan.looks)} planned{kind}",
        "Data cut-off": at,
        "Arms": "Masked as A and B" if closed and about.mask else None,
        "Protocol": about.protocol,
        "Sponsor": about.sponsor,
        "Prepared by": about.prepared_by,
    }
    return {
        "kind": "cover",
        "title": plan.title,
        "subtitle": say("subtitle", session=session),
        "session": session,
        "masked": closed and about.mask,
        "banner": say("banner", closed=closed),
        "cut": say("running_head", stage=stage, at=at),
        "notice": about.notice or "",
        "rows": [[label, value] for label, value in rows.items() if value],
    }


def software() -> dict[str, str]:
    """When the report was made, and with what."""
    libraries = ("numpy", "scipy", "pandas", "matplotlib", "papermill", "nbconvert", "typst")
    versions = [f"asp_kit {__version__}", f"Python {platform.python_version()}"]
    versions += [f"{name} {version(name)}" for name in libraries]
    return {"Report made": w.moment(date.today(), "days"), "Software": ", ".join(versions)}
