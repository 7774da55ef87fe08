"""Write a design's folder: its report, the notebook that made it, and a plan."""

from datetime import date, timedelta
from pathlib import Path
from typing import Any

from asp_kit.data.draft.lines import Lines
from asp_kit.data.units import DAYS
from asp_kit.errors import InputError
from asp_kit.jupyter import resources
from asp_kit.planning import SampleSize
from asp_kit.report.design import cover
from asp_kit.report.issuing.execute import formats

NOTEBOOK = resources.NOTEBOOKS / "reports" / "design.ipynb"


def write_design(
    size: SampleSize, parameters: dict[str, Any], out: Path, start: date | None, pdf: bool
) -> list[Path]:
    """Run the design notebook with `parameters`, which gave `size`. A plan is never replaced."""
    import nbformat

    from asp_kit.jupyter.notebooks import run_notebook
    from asp_kit.report.drawing.export import render

    title, plan = parameters["title"], out / "plan.toml"
    text = plan_text(size, title, start).encode()
    if plan.exists() and plan.read_bytes() != text:
        raise InputError(f"{plan} holds another plan. Name another folder with --out.")
    out.mkdir(parents=True, exist_ok=True)
    done = run_notebook(NOTEBOOK, parameters)
    files = {
        out / f"design.{suffix}": render(
            done, suffix, template=None, folder=out, cover=cover(title)
        )
        for suffix in formats(pdf)
    }
    files |= {out / "design.ipynb": nbformat.writes(done).encode(), plan: text}
    for path, content in files.items():
        path.write_bytes(content)
    return list(files)


def plan_text(size: SampleSize, title: str, start: date | None) -> str:
    """A whole plan, with marks where the data's columns go. With `start`, looks are dates."""
    scenario, pilot, out = size.scenario, size.scenario.pilot_fit, Lines()
    if start and not scenario.unit:
        raise InputError("Looks can be dated only if the times have a unit. Add --unit.")

    def moment(time: float) -> date | float:
        return start + timedelta(round(time * DAYS[str(scenario.unit)])) if start else time

    out.comment('Name the data: replace each "TO DECIDE" with a value.')
    out.key("title", title)
    out.heading("[data]")
    for key in ("file", "id", "arm", "control"):
        out.key(key, None)
    out.key(
        "entry",
        None,
        "The column of entry dates."
        if start
        else "The column of entry times, counted from the trial's start. If it holds dates, "
        "make each `at` and accrual_end a date.",
    )
    out.key("covariates", list(pilot.covariates) if pilot else None)
    if scenario.n_strata > 1:
        out.key("strata", None)
    out.key("unit", scenario.unit, "The unit in which the trial was designed, and of the horizon.")
    out.comment(
        "Before each meeting, add through: the date or number to which the file is current."
    )
    fractions = iter(size.boundaries.fraction)
    for line, keys in size.plan_tables:
        heading = line.split()[0]
        out.heading(heading)
        if heading == "[[endpoints]]":
            out.key("name", "Primary endpoint")
            out.key("time", None, "The column of follow-up times; or of last dates, as end.")
            out.key("event", None)
            if size.analysis.estimand_spec.competing:
                out.key("event_values", None)
                out.key("competing_values", None)
        elif heading == "[[looks]]":
            keys = {"at": moment(keys["at"]), "fraction": next(fractions)}
        elif heading == "[design]":
            keys = keys | {"allocation": scenario.allocation}
        for key, value in keys.items():
            if value is not None:
                out.key(key, float(f"{value:.8g}") if isinstance(value, float) else value)
    out.heading("[report]")
    out.key("target_enrolment", size.n_total)
    out.key("accrual_end", moment(scenario.accrual))
    return "\n".join(out.lines) + "\n"
