"""What the open and the closed report share: the cover, figure frames, and the baseline table."""

import platform
import textwrap
from collections.abc import Callable, Mapping
from datetime import date
from importlib.metadata import version
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from asp_kit.data import Plan
from asp_kit.monitoring import describe
from asp_kit.report import wording as w
from asp_kit.report.blocks import Block, Figure, Paragraph, Table
from asp_kit.version import __version__

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_STYLE: Any = {"font.size": 8.5, "legend.fontsize": 8, "axes.titlesize": 9, "lines.linewidth": 1.4}
_TEXT_WIDTH = 6.7  # inches, on the PDF's page


def cover(plan: Plan, stage: int, session: str) -> dict[str, Any]:
    """The title block and the running head of a ``closed`` or an ``open`` report."""
    about, closed = plan.report, session == "closed"
    at = w.look(plan, stage - 1)
    rows = {
        "Stage": f"{stage} of {len(plan.looks)} planned"
        + ", safety only" * (not plan.looks[stage - 1].test),
        "Data cut-off": at,
        "Arms": "Masked as A and B" if closed and about.mask else None,
        "Protocol": about.protocol,
        "Sponsor": about.sponsor,
        "Prepared by": about.prepared_by,
    }
    return {
        "kind": "cover",
        "title": plan.title,
        "subtitle": f"{session.capitalize()} report to the data and safety monitoring board",
        "session": session,
        "masked": closed and about.mask,
        "banner": "CLOSED REPORT · Confidential" if closed else "OPEN REPORT · Arms pooled",
        "cut": f"Stage {stage} · Data cut-off {at}",
        "notice": about.notice or "",
        "rows": [[label, value] for label, value in rows.items() if value],
    }


def figure(
    *panels: "Callable[[Axes], object]", height: float, caption: str, note: str, notice: str | None
) -> Figure:
    """Draw panels side by side at the page's width, with the notice inside the picture."""
    from matplotlib import style
    from matplotlib.figure import Figure as Canvas

    from asp_kit.plots.style import literal

    # The default first, or a style in the user's own settings would reach the board.
    with style.context(["default", _STYLE]):
        canvas = Canvas(figsize=(_TEXT_WIDTH, height), layout="constrained")
        for draw, ax in zip(panels, canvas.subplots(1, len(panels), squeeze=False)[0], strict=True):
            draw(ax)
        if notice:
            stamp = literal(textwrap.fill(notice, 100))
            canvas.suptitle(stamp, x=0.99, ha="right", size=7.5, weight="bold", color="#8a5300")
        block = Figure(canvas, caption, note)
    block.node["stamped"] = True
    return block


def baseline(groups: Mapping[str, pd.DataFrame], note: str) -> Block:
    """The variables of everyone, or of the two arms and then everyone."""
    if not len(next(iter(groups.values())).columns):
        return Paragraph("The plan names no baseline variables to show.")
    tables = [describe.baseline(covariates) for covariates in groups.values()]
    heads = ["Characteristic", *(f"{name} ({w.size(len(each))})" for name, each in groups.items())]
    gaps = describe.standardised_difference(*tables[:2]) if len(tables) > 1 else None
    rows: list[list[str]] = []
    styles = []

    def add(style: str, label: str, cells: list[str], gap: str = "") -> None:
        rows.append([label, *cells, *([gap] * (gaps is not None))])
        styles.append(style)

    for name, values in list(groups.values())[-1].items():
        positions = np.flatnonzero(tables[0]["covariate"] == name)
        lines = [[table.iloc[k] for table in tables] for k in positions]
        numeric = not isinstance(values.dtype, pd.CategoricalDtype)
        if not numeric:
            add("", f"{name}, n (%)", [""] * len(tables))
        for k, line in zip(positions, lines, strict=True):
            gap = "" if gaps is None else w.number(gaps[k])
            if numeric:
                digits = w.decimals(line[-1]["sd"], 2)
                cells = [
                    f"{w.number(x['mean'], digits)} ({w.number(x['sd'], digits)})" for x in line
                ]
                add("", f"{name}, mean (SD)", cells, gap)
            else:
                add("indent", line[0]["level"], [w.share(x["count"], x["n"]) for x in line], gap)
        if values.isna().any():
            add("indent", "Missing", [f"{each[name].isna().sum():,}" for each in groups.values()])
    frame = pd.DataFrame(rows, columns=heads + ["Standardised difference"] * (gaps is not None))
    note = f"Summaries and percentages are of the known values. {note}"
    return Table(frame, "Baseline characteristics", note, styles=styles)


def software() -> dict[str, str]:
    """When the report was made, and with what."""
    libraries = ("numpy", "scipy", "pandas", "matplotlib", "papermill", "nbconvert", "typst")
    versions = [f"asp_kit {__version__}", f"Python {platform.python_version()}"]
    versions += [f"{name} {version(name)}" for name in libraries]
    return {"Report made": w.moment(date.today(), "days"), "Software": ", ".join(versions)}
