"""Write a design's folder: its report, the notebook that made it, a plan, and a rehearsal."""

from concurrent.futures import ThreadPoolExecutor
from datetime import date
from pathlib import Path
from typing import Any

from asp_kit import resources
from asp_kit.errors import InputError
from asp_kit.planning.planned_trial import PlannedTrial
from asp_kit.report.design import cover
from asp_kit.report.design_plan import plan_text
from asp_kit.report.issuing.execute import formats
from asp_kit.report.rehearsal import rehearsal

NOTEBOOK = resources.NOTEBOOKS / "reports" / "design.ipynb"


def write_design(
    size: PlannedTrial, parameters: dict[str, Any], out: Path, start: date | None, pdf: bool
) -> list[Path]:
    """Run the design notebook with `parameters`, which gave `size`. A plan is never replaced."""
    import nbformat

    from asp_kit.jupyter.notebooks import run_notebook

    title, template = parameters["title"], parameters.get("template")
    plan, patients = rehearsal(size, title, start, parameters.get("seed", 1))
    texts = {
        out / "plan.toml": plan_text(size, title, start),
        out / "rehearsal" / "plan.toml": plan,
        out / "rehearsal" / "patients.csv": patients,
    }
    for path, text in texts.items():
        if path.name == "plan.toml" and path.exists() and path.read_bytes() != text.encode():
            raise InputError(f"{path} holds another plan. Name another folder with --out.")
    (out / "rehearsal").mkdir(parents=True, exist_ok=True)
    with ThreadPoolExecutor(1) as pool:
        dated = parameters | {"start": start and start.isoformat()}
        running = pool.submit(run_notebook, NOTEBOOK, dated)
        from asp_kit.report.drawing.export import render  # This is slow, and the kernel is busy.

        done = running.result()
    files = {
        out / f"design.{suffix}": render(
            done, suffix, template=template, folder=out, cover=cover(title)
        )
        for suffix in formats(pdf)
    }
    files[out / "design.ipynb"] = nbformat.writes(done).encode()
    files |= {path: text.encode() for path, text in texts.items()}
    for path, content in files.items():
        path.write_bytes(content)
    return list(files)
