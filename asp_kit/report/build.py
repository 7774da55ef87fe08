"""From a plan to a folder of reports: decide what to issue, make it all, then publish it."""

import json
import warnings
from dataclasses import dataclass, field, replace
from pathlib import Path

from asp_kit.data import Plan, load_plan
from asp_kit.errors import InputError
from asp_kit.monitoring import Monitoring, monitor, records
from asp_kit.report import log
from asp_kit.report import wording as w
from asp_kit.report.folder import Folder
from asp_kit.report.index import index_page
from asp_kit.report.making import Job, Recipe, make, redraw
from asp_kit.report.masking import arm_labels, design_leaks, text_leaks
from asp_kit.report.publishing import locked


@dataclass(frozen=True)
class Reports:
    """What `write_reports` did: the page to open, the stages written, and what else to know."""

    index: Path
    stages: tuple[int, ...]
    notes: tuple[str, ...]


@dataclass
class _Work:
    """What a run is to do. `done` says, for the log, what happens to each stage that it touches."""

    jobs: list[Job] = field(default_factory=list)
    files: dict[Path, bytes] = field(default_factory=dict)
    superseded: list[Path] = field(default_factory=list)
    done: dict[int, str] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)

    def stages(self, *kinds: str) -> list[int]:
        return [k for k, what in self.done.items() if what in kinds]


_NEW, _AGAIN = "issued", "reissued"
_COMPLETED = "completed with the reports that it lacked"
_WITHDRAWN = "given a new open report, without the outcomes that the plan no longer shows"


def write_reports(
    plan: str | Path,
    out: str | Path,
    *,
    stage: int | None = None,
    notebook: str | Path | None = None,
    open_notebook: str | Path | None = None,
    template: str | Path | None = None,
    reissue: bool = False,
    pdf: bool = True,
    open_report: bool = True,
    progress: bool = False,
) -> Reports:
    """Write the reports of every stage reached, or of one `stage`, into the folder `out`.

    An issued stage is left as it is, unless it is asked for by number or with `reissue`; its old
    files are then archived. Nothing is written until every report has been made.

    Args:
        plan: The path of the plan file.
        notebook: Your own copy of the closed report's notebook; `open_notebook`, of the open one's.
            Like `template`, each is by default the one that the plan's `[report]` names.
        template: A folder whose files extend or replace those of the dsmb template.
        reissue: Replace issued stages even if their numbers change.
        pdf: Whether to write PDFs beside the HTML; `open_report`, whether to write that report.
        progress: Whether to show a progress bar on standard error.

    Raises:
        InputError: Among other reasons, because today's data would change an issued stage.
    """
    loaded = load_plan(plan)
    sessions = {"closed": notebook} | ({"open": open_notebook} if open_report else {})
    recipe = Recipe.checked(loaded, sessions, template, pdf)
    folder = Folder(Path(out), loaded.report.mask)
    folder.check_writable()
    inputs = _modified(loaded)
    result = monitor(loaded, stage=stage)
    wanted = [stage] if stage else list(range(1, len(result.stages) + 1))

    with locked(folder.root) as scratch:
        folder.check()
        if not reissue:
            records.require_unchanged(result, map(folder.record, folder.issued()))
        else:
            revised = (k for k in folder.issued() if _contradicts(result, folder, k))
            recipe = replace(recipe, revised=tuple(revised))
        work = _decide(recipe, folder, result, wanted, asked=bool(stage) or reissue)
        files, arm_a = {}, None
        if folder.masked:
            key = folder.mapping(arm_labels(result), one_sided=loaded.design.sides == 1)
            arm_a = key["arm_a"]
            if not folder.key.is_file():
                files[folder.key] = json.dumps(key, indent=2, ensure_ascii=False).encode() + b"\n"
        files |= work.files | make(recipe, folder, work.jobs, arm_a, scratch, progress)
        stages = work.stages(_NEW, _AGAIN)
        if folder.masked:
            _warn_of_leaks(result, [files[folder.report("closed", k, "html")] for k in stages])
        if _modified(loaded) != inputs:
            raise InputError(
                f"{plan}: it or its data changed while the reports were made. Run again."
            )

        # A record goes in after its reports, so a stage counts as issued only once it is whole.
        for k in stages:
            old = folder.record(k)
            files[old] = old.read_bytes() if old.is_file() and not reissue else _record(result, k)
        files[folder.index] = index_page(loaded, folder, files, arm_a, work.superseded)
        if work.done:
            files[folder.log] = _log(recipe, folder, work, files)
        archive = folder.publish(files, work.superseded)
        stale = [k for k in folder.issued() if reissue and _contradicts(result, folder, k)]

    readings = (each.stages[-1].reading for each in result.endpoints)
    notes = [*dict.fromkeys(text for r in readings if r for text in r.warnings), *result.notes]
    if kept := [k for k in wanted if k not in work.done]:
        notes.append(f"Already issued, and left untouched: {w.stages(kept)}.")
    for what in (_AGAIN, _COMPLETED, _WITHDRAWN):
        if found := work.stages(what):
            notes.append(f"{what.capitalize()}: {w.stages(found)}.")
    if archive:
        notes.append(f"The earlier issue is in {archive}.")
    if stale:
        notes.append(f"Not reissued, though today's data would change it: {w.stages(stale)}.")
    if folder.masked:
        notes.append(f"Keep {folder.key.parent} from the reports' readers: it names the arms.")
    return Reports(folder.index, tuple(stages), (*notes, *work.notes))


def _decide(
    recipe: Recipe, folder: Folder, result: Monitoring, wanted: list[int], asked: bool
) -> _Work:
    work, plan = _Work(), recipe.plan
    for k in wanted:
        issued = folder.record(k).is_file() and bool(folder.reports(k))
        # Without its patients, a pinned look would replace a whole report with a bare one.
        again = asked and (
            not plan.looks[k - 1].record or (issued and _contradicts(result, folder, k))
        )
        if again or not issued:
            work.jobs += [(session, k) for session in recipe.notebooks]
            work.superseded += folder.files(k)
            work.done[k] = _AGAIN if folder.files(k) else _NEW

    for k in (k for k in folder.issued() if k not in work.done):
        if log.shows_too_much(plan, folder, k):
            work.superseded += folder.reports(k, "open")
            work.jobs += [("open", k)] * ("open" in recipe.notebooks and k <= len(result.stages))
            work.done[k] = _WITHDRAWN
        elif k in wanted:
            _complete(work, recipe, folder, k)
    work.jobs.sort()

    earlier = [k for k in folder.issued() if k not in work.done]
    if work.stages(_NEW) and earlier and not recipe.own_files and log.used_own(folder, earlier[-1]):
        work.notes.append(
            f"Stage {earlier[-1]} was made with your own notebook or template, and this run was "
            "not. Name them under [report] in the plan, and every run will use them."
        )
    return work


def _complete(work: _Work, recipe: Recipe, folder: Folder, stage: int) -> None:
    """Add the reports that an issued stage lacks, leaving those that it has."""
    for session in recipe.notebooks:
        if all(folder.report(session, stage, x).is_file() for x in recipe.suffixes):
            continue
        as_issued = session == "closed" or log.open_is_as_kept(recipe.plan, folder, stage)
        if as_issued and (drawn := redraw(recipe, folder, (session, stage))):
            work.files |= drawn
        elif session == "open" and not folder.reports(stage, "open"):
            work.jobs.append((session, stage))
        else:
            work.notes.append(
                f"Stage {stage} lacks a file of its {session} report. To issue the whole stage "
                f"again, give --stage {stage}."
            )
            continue
        work.done[stage] = _COMPLETED


def _record(result: Monitoring, stage: int) -> bytes:
    so_far = tuple(replace(each, stages=each.stages[:stage]) for each in result.endpoints)
    return records.to_json(replace(result, endpoints=so_far)).encode()


def _log(recipe: Recipe, folder: Folder, work: _Work, files: dict[Path, bytes]) -> bytes:
    text = folder.log.read_bytes() if folder.log.is_file() else b""
    for k, what in sorted(work.done.items()):
        wrote = {path: files[path] for path in sorted(files) if path.stem == f"stage-{k}"}
        archived = [path for path in work.superseded if path.stem == f"stage-{k}"]
        fresh = [session for session, stage in work.jobs if stage == k]
        text += log.entry(f"Stage {k} {what}", k, recipe, folder, fresh, wrote, archived).encode()
    return text


def _warn_of_leaks(result: Monitoring, pages: list[bytes]) -> None:
    leaks = design_leaks(result.plan, result.stages[-1])
    for leak in leaks + text_leaks(result.plan, arm_labels(result), b"".join(pages), len(pages)):
        warnings.warn(f"The mask may not hold. {leak}", stacklevel=3)


def _modified(plan: Plan) -> list[int]:
    """When each of the inputs last changed. The kernels read them again, and must see the same."""
    return [path.stat().st_mtime_ns for path in log.inputs(plan, len(plan.looks))]


def _contradicts(result: Monitoring, folder: Folder, stage: int) -> bool:
    try:
        records.require_unchanged(result, [folder.record(stage)])
    except InputError:
        return True
    return False
