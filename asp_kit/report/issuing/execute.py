"""Run the report notebooks and draw them. Nothing here touches an issued file."""

from __future__ import annotations

import json
import sys
from collections.abc import Callable, Iterator, Mapping
from concurrent.futures import Future, ThreadPoolExecutor, as_completed
from contextlib import contextmanager, nullcontext
from dataclasses import dataclass, field, replace
from datetime import date
from functools import partial
from importlib import import_module
from importlib.util import find_spec
from pathlib import Path
from typing import TYPE_CHECKING, Any

from asp_kit import resources
from asp_kit.data import Plan
from asp_kit.errors import InputError
from asp_kit.report import wording as w
from asp_kit.report.arm_splits import split_by_arm
from asp_kit.report.drawing import nodes
from asp_kit.report.drawing.blocks import MIME
from asp_kit.report.issuing.folder import SESSIONS, Folder
from asp_kit.report.issuing.guards import page_changes
from asp_kit.report.issuing.publishing import explained
from asp_kit.report.pooled import write_pooled
from asp_kit.report.sections import issued
from asp_kit.report.sections.cover import title_block
from asp_kit.sentences import say, worded_by

if TYPE_CHECKING:
    from nbformat import NotebookNode

    from asp_kit.jupyter.kernel import KeptKernel

NOTEBOOKS = {name: resources.NOTEBOOKS / "reports" / f"{name}.ipynb" for name in SESSIONS}
"""The shipped notebooks of the ``closed`` and the ``open`` report, to copy and add to."""

Job = tuple[str, int]
"""A session and a stage."""


@dataclass(frozen=True)
class Recipe:
    """How the reports are made. `notebooks` maps ``closed``, and perhaps ``open``, to a path."""

    plan: Plan
    notebooks: dict[str, Path]
    template: Path | None
    suffixes: tuple[str, ...]
    revised: tuple[int, ...] = ()
    """The issued stages whose numbers this run changes."""
    issued_pages: dict[int, dict[str, Any]] = field(default_factory=dict)
    """The numbers on page one of each issued stage that this run leaves as it is."""
    replaced_pages: dict[int, dict[str, Any]] = field(default_factory=dict)
    """The same for each that it replaces. They may change only if this is a `reissue`."""
    reissue: bool = False
    through: dict[int, date | float] = field(default_factory=dict)
    """For each issued look that is pinned to a file without it, the `through` that it had."""
    arms: tuple[str, ...] = ()
    """The arms' labels, which must not head a table or a figure of the open report."""

    @classmethod
    def checked(
        cls, plan: Plan, given: dict[str, str | Path | None], template: str | Path | None, pdf: bool
    ) -> Recipe:
        """Take each session's notebook, and the template, as `given` or else from the plan."""
        about = plan.report
        named = {"closed": about.notebook, "open": about.open_notebook, "template": about.template}
        planned = {key: plan.resolve(name) for key, name in named.items() if name}
        notebooks = {s: Path(path or planned.get(s, NOTEBOOKS[s])) for s, path in given.items()}
        for path in notebooks.values():
            if not path.is_file():
                raise InputError(
                    f"{path}: there is no such notebook. Give the path of an .ipynb file."
                )
        template = template or planned.get("template")
        folder = None if template is None else Path(template).resolve()
        if folder and not any(any(folder.glob(x)) for x in ("*.j2", "wording/*.j2", "report.css")):
            raise InputError(
                f"{template} is not a template. Give a folder that holds index.html.j2, "
                "index.typ.j2 or wording/*.j2."
            )
        with worded_by(folder):  # This refuses a misspelt block before any notebook runs.
            pass
        return cls(plan, notebooks, folder, formats(pdf))

    @property
    def own_files(self) -> list[Path]:
        """The user's notebooks and template files."""
        own = [path for path in self.notebooks.values() if path not in NOTEBOOKS.values()]
        held = [*self.template.iterdir(), *self.template.glob("wording/*")] if self.template else []
        return own + sorted(path for path in held if path.is_file())

    def draw(self, done: NotebookNode, job: Job, suffix: str) -> bytes:
        """An executed notebook as a report."""
        from asp_kit.report.drawing.export import render

        session, stage = job
        pictures = self.notebooks[session].resolve().parent
        with worded_by(self.template):
            cover = title_block(self.plan, stage, session)
        cover["rows"] += self.revision(job)
        return render(done, suffix, template=self.template, folder=pictures, cover=cover)

    def revision(self, job: Job) -> list[list[str]]:
        """The title block's row, if it needs one, on numbers that differ from those issued."""
        session, stage = job
        changed = [k for k in self.revised if k <= stage]
        if session != "closed" or not changed:
            return []
        with worded_by(self.template):
            return [["Revised", say("revised", stages=w.stages(changed))]]


def formats(pdf: bool) -> tuple[str, ...]:
    """The files to write. Typst, which sets the PDF, is not made for Windows on ARM."""
    if pdf and find_spec("typst") is None:
        print(
            "Typst is not installed, so only HTML is written. A browser can print it.",
            file=sys.stderr,
        )
        pdf = False
    return ("html", "pdf") if pdf else ("html",)


def make(
    recipe: Recipe,
    folder: Folder,
    jobs: list[Job],
    arm_a: str | None,
    scratch: Path,
    progress: bool,
) -> dict[Path, bytes]:
    """Run the notebooks side by side, and draw each as it finishes."""
    if not jobs:
        return {}
    import nbformat
    from tqdm import tqdm

    files: dict[Path, bytes] = {}
    executed = {}
    with (
        _running(recipe, jobs, partial(_run, recipe, folder, arm_a, scratch)) as running,
        tqdm(
            total=len(jobs), desc="Reports", unit="report", disable=None if progress else True
        ) as bar,
    ):
        import_module("asp_kit.report.drawing.export")  # This is slow, and the kernels are busy.
        for future in as_completed(running):
            job = running[future]
            executed[job] = done = future.result()
            own = _allowing_for_changes(recipe, job, done)
            _mark_revised(done, own.revision(job))
            files |= {folder.report(*job, x): own.draw(done, job, x) for x in recipe.suffixes}
            bar.update()
    for (session, stage), done in executed.items():
        if session == "closed":
            # With both runs kept, a report that is missing later can be drawn from the same issue.
            done.metadata["asp_kit"] = {"open": executed.get(("open", stage))}
            files[folder.notebook(stage)] = nbformat.writes(done).encode()
    return files


@contextmanager
def _running(
    recipe: Recipe, jobs: list[Job], run: Callable[[Job, KeptKernel | None], NotebookNode]
) -> Iterator[dict[Future[NotebookNode], Job]]:
    """Start the jobs. Those that have not begun by the end of the `with` block are dropped.

    A shipped notebook runs several stages in one kernel, which never serves the other session. A
    user's notebook might leave something behind, so it gets a new kernel every time.
    """
    from asp_kit.jupyter.kernel import AT_ONCE, KeptKernel

    futures: dict[Job, Future[NotebookNode]] = {job: Future() for job in jobs}
    batches: list[list[Job]] = []
    for session, notebook in recipe.notebooks.items():
        own = [job for job in jobs if job[0] == session]
        kernels = AT_ONCE if session == "closed" else 1
        kernels = min(kernels, len(own)) if notebook == NOTEBOOKS[session] else len(own)
        batches += [own[first::kernels] for first in range(kernels)]

    def work(batch: list[Job]) -> None:
        shipped = recipe.notebooks[batch[0][0]] == NOTEBOOKS[batch[0][0]]
        with KeptKernel() if shipped else nullcontext() as kernel:
            for job in batch:
                if futures[job].set_running_or_notify_cancel():
                    try:
                        futures[job].set_result(run(job, kernel))
                    except BaseException as error:
                        futures[job].set_exception(error)

    with ThreadPoolExecutor(AT_ONCE + 1) as pool:
        for batch in batches:
            pool.submit(work, batch)
        try:
            yield {future: job for job, future in futures.items()}
        finally:
            for future in futures.values():
                future.cancel()


def _run(
    recipe: Recipe,
    folder: Folder,
    arm_a: str | None,
    scratch: Path,
    job: Job,
    kernel: KeptKernel | None,
) -> NotebookNode:
    from asp_kit.jupyter.notebooks import run_notebook

    (session, stage), plan = job, recipe.plan
    notebook = recipe.notebooks[session]
    if session == "closed":
        assert plan.path is not None
        masking = {"arm_a": arm_a} if arm_a else {}
        parameters = {"plan": plan.path.absolute(), "stage": stage} | masking
        variables = issued.environment(recipe.issued_pages, recipe.through, recipe.template)
        return run_notebook(notebook, parameters, variables=variables, kernel=kernel)
    # These are patients' rows, so they stay in the reports' folder, and only while needed.
    pooled = scratch.absolute() / f"pooled-{stage}.json"
    try:
        with explained(folder.root):
            write_pooled(plan, stage, pooled, template=recipe.template)
        done = run_notebook(notebook, {"pooled": pooled}, kernel=kernel)
        if notebook != NOTEBOOKS[session]:
            _require_pooled(recipe, done, json.loads(pooled.read_bytes())["tables"])
        return done
    finally:
        pooled.unlink(missing_ok=True)


def _require_pooled(recipe: Recipe, done: NotebookNode, ours: nodes.Node) -> None:
    from asp_kit.report.drawing.document import shown_by

    path = recipe.notebooks["open"]
    for cell in done.cells:
        shown = shown_by(cell, str(path.resolve().parent))
        if shown and split_by_arm(cell, shown, ours, recipe.plan.data.arm, recipe.arms):
            opening = cell.source.strip().partition("\n")[0]
            raise InputError(
                f"{path}: the cell that begins `{opening}` shows a table or a figure by arm, and "
                "the open report is for everyone. Pool the arms, or move the cell to the closed "
                "report's notebook. Nothing was issued."
            )


def _allowing_for_changes(recipe: Recipe, job: Job, done: NotebookNode) -> Recipe:
    """Refuse a first page that differs from the one issued, or else mark its stage as revised."""
    session, stage = job
    then = recipe.replaced_pages.get(stage, {}) if session == "closed" else {}
    if not (changes := page_changes(then, _numbers(done))):
        return recipe
    if not recipe.reissue:
        raise InputError(
            f"Stage {stage} has been issued, and today's data or plan would change its first page "
            f"({'; '.join(changes)}). Leave out --stage to keep it as issued, pin its look to the "
            "files that it used, or pass --reissue to replace it."
        )
    return replace(recipe, revised=tuple(sorted({*recipe.revised, stage})))


def _mark_revised(done: NotebookNode, rows: list[list[str]]) -> None:
    """The notebook is kept with these rows, so a file drawn from it later has them too."""
    for node in nodes.walk(done.cells):
        if node.get("kind") == "cover":
            node["rows"] += rows


def page_one(notebook: bytes) -> dict[str, Any]:
    """The numbers that a closed report's notebook showed on its first page."""
    return _numbers(json.loads(notebook))


def _numbers(notebook: Mapping[str, Any]) -> dict[str, Any]:
    outputs = (one for cell in notebook["cells"] for one in cell.get("outputs", ()))
    shown = (output.get("data", {}).get(MIME, {}) for output in outputs)
    return next((block["numbers"] for block in shown if "numbers" in block), {})


def redraw(recipe: Recipe, folder: Folder, job: Job) -> dict[Path, bytes] | None:
    """Draw a report's missing files from its notebook as it ran; None if that was not kept."""
    import nbformat

    session, stage = job
    try:
        done = nbformat.reads(folder.notebook(stage).read_text(encoding="utf-8"), as_version=4)
    except (OSError, ValueError):
        return None
    if session == "open" and not (done := done.metadata.get("asp_kit", {}).get("open")):
        return None
    missing = [x for x in recipe.suffixes if not folder.report(*job, x).is_file()]
    return {folder.report(*job, x): recipe.draw(done, job, x) for x in missing}
