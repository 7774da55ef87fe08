"""From a plan to a folder of reports: decide what to issue, make it all, then publish it."""

import json
import warnings
from dataclasses import dataclass, field, replace
from datetime import date
from pathlib import Path

from asp_kit.data import Plan, load_plan, load_trial
from asp_kit.errors import InputError
from asp_kit.monitoring import Monitoring, monitor, records
from asp_kit.report import wording as w
from asp_kit.report.issuing import guards, log, old_folders
from asp_kit.report.issuing.execute import Job, Recipe, make, page_one, redraw
from asp_kit.report.issuing.folder import Folder
from asp_kit.report.issuing.index import index_page
from asp_kit.report.issuing.manifest import Manifest, digest
from asp_kit.report.issuing.publishing import locked
from asp_kit.report.masking import arm_labels, design_leaks, text_leaks
from asp_kit.report.sections.catalogue import SWITCHES, inputs
from asp_kit.report.sections.issued import with_through
from asp_kit.version import __version__


@dataclass(frozen=True)
class Reports:
    """What `write_reports` did.

    Attributes:
        index: The page to open, which links to the reports.
        stages: The stages that this run issued or reissued, counted from 1.
        notes: What else to know, such as which stages were left untouched.
    """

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
    """Write a monitoring board's closed and open reports for the looks that have been reached.

    An issued stage is left as it is, unless it is asked for by number or with `reissue`. Its old
    files are then archived. Nothing is written until every report has been made.

    Args:
        plan: The path of the plan's TOML file.
        out: The folder for the reports. Give the same one at every meeting, so that the issued
            stages are checked and kept.
        stage: The one look to report, counted from 1. By default every look reached is reported.
        notebook: Your own copy of the closed report's notebook. By default it is the one that the
            plan's `[report]` names, or else the one that comes with asp_kit.
        open_notebook: Your own copy of the open report's notebook, with a default found likewise.
        template: A folder whose files extend or replace those of the dsmb template. By default it
            is the one that the plan's `[report]` names, if any.
        reissue: Whether to replace issued stages, even if their numbers change.
        pdf: Whether to write each report as PDF beside its HTML.
        open_report: Whether to write the open report, which does not compare the arms.
        progress: Whether to show a progress bar on standard error.

    Returns:
        A `Reports` with the `index` page to open, the `stages` that were written, and any `notes`.

    Raises:
        InputError: The plan or the data have faults, the folder cannot be used, or today's data
            would change an issued stage.

    References:
        - The tests and estimates are those of `monitor`, `safety` and `forecast`. The manual
          describes the reports in docs/reports.md.

    Examples:
        >>> from tempfile import TemporaryDirectory
        >>> from asp_kit import example_plan
        >>> plan = example_plan("cgd")
        >>> with TemporaryDirectory() as out:
        ...     done = write_reports(plan, out, stage=1, pdf=False, open_report=False)
        >>> done.index.name, done.stages
        ('index.html', (1,))
    """
    loaded = load_plan(plan)
    sessions = {"closed": notebook} | ({"open": open_notebook} if open_report else {})
    recipe = Recipe.checked(loaded, sessions, template, pdf)
    folder = Folder(Path(out), loaded.report.mask)
    folder.check_writable()
    modified = _modified(loaded)
    through = _issued_through(loaded, folder)
    loaded = with_through(loaded, through)
    result = monitor(loaded, stage=stage)
    recipe = replace(recipe, plan=loaded, through=through, arms=arm_labels(result), reissue=reissue)
    wanted = [stage] if stage else list(range(1, len(result.stages) + 1))

    with locked(folder.root) as scratch:
        folder.check()
        issued = {
            k: Manifest.read(folder, k) or old_folders.manifest_of(folder, k)
            for k in folder.issued()
        }
        if reissue:
            recipe = replace(
                recipe, revised=tuple(k for k in issued if _contradicts(result, folder, k))
            )
        else:
            guards.require_records(folder, issued)
            guards.require_unchanged(result, folder, issued, every_stage=not stage)
        work = _decide(recipe, folder, issued, result, wanted, asked=bool(stage) or reissue)
        pages = {k: one.page_one for k, one in issued.items() if ("closed", k) not in work.jobs}
        replaced = {k: one.page_one for k, one in issued.items() if k not in pages}
        recipe, files, arm_a = (
            replace(recipe, issued_pages=pages, replaced_pages=replaced),
            {},
            None,
        )
        if folder.masked:
            key = folder.mapping(arm_labels(result), one_sided=loaded.design.sides == 1)
            arm_a = key["arm_a"]
            if not folder.key.is_file():
                files[folder.key] = json.dumps(key, indent=2, ensure_ascii=False).encode() + b"\n"
        files |= work.files | make(recipe, folder, work.jobs, arm_a, scratch, progress)
        stages = work.stages(_NEW, _AGAIN)
        if folder.masked:
            _warn_of_leaks(result, [files[folder.report("closed", k, "html")] for k in stages])
        if _modified(loaded) != modified:
            raise InputError(
                f"{plan}: it or its data changed while the reports were made. Run again."
            )

        for k in stages:
            old = folder.record(k)
            files[old] = old.read_bytes() if old.is_file() and not reissue else _record(result, k)
        pages = pages | {k: page_one(files[folder.notebook(k)]) for k in stages}
        files[folder.index] = index_page(loaded, folder, files, arm_a, work.superseded, pages)
        if work.done:
            files |= _manifests_and_log(recipe, folder, issued, work, files)
        archive = folder.publish(files, work.superseded)

    readings = (each.stages[-1].reading for each in result.endpoints)
    notes = [*dict.fromkeys(text for r in readings if r for text in r.warnings), *result.notes]
    if stages:
        notes += [f"Stage {stages[-1]}: {text}" for text in pages[stages[-1]].get("doubts", ())]
    if kept := [k for k in wanted if k not in work.done]:
        notes.append(f"Already issued, and left untouched: {w.stages(kept)}.")
    for what in (_AGAIN, _COMPLETED, _WITHDRAWN):
        if found := work.stages(what):
            notes.append(f"{what.capitalize()}: {w.stages(found)}.")
    if archive:
        notes.append(f"The earlier issue is in {archive}.")
    if stale := [k for k in recipe.revised if k not in stages]:
        notes.append(f"Not reissued, though today's data would change it: {w.stages(stale)}.")
    if folder.masked:
        notes.append(f"Keep {folder.key.parent} from the reports' readers: it names the arms.")
    return Reports(folder.index, tuple(stages), (*notes, *work.notes))


def _issued_through(plan: Plan, folder: Folder) -> dict[int, date | float]:
    """A snapshot's last date may be before its look, though it was current to a later one."""
    found = {}
    for k in folder.issued():
        if k <= len(plan.looks) and (look := plan.looks[k - 1]).file and look.through is None:
            manifest = Manifest.read(folder, k)
            if (through := (manifest and manifest.through) or look.at) is not None:
                found[k] = through
    return found


def _snapshot(plan: Plan, stage: int) -> dict[str, tuple[str, str]]:
    look = plan.looks[stage - 1]
    paths = {"file": plan.resolve(str(look.file or plan.data.file))} | {
        key: plan.source(key, look) for key in ("baseline", "safety")
    }
    return (
        {} if look.record else {k: (p.name, digest(p.read_bytes())) for k, p in paths.items() if p}
    )


def _current_to(plan: Plan, stage: int) -> date | float:
    return load_trial(plan, plan.endpoints[0], look=plan.looks[stage - 1]).through


def _decide(
    recipe: Recipe,
    folder: Folder,
    issued: dict[int, Manifest],
    result: Monitoring,
    wanted: list[int],
    asked: bool,
) -> _Work:
    work, plan = _Work(), recipe.plan
    for k in wanted:
        whole = folder.record(k).is_file() and bool(folder.reports(k))
        # Without its patients, a pinned look would replace a whole report with a bare one.
        again = asked and (not plan.looks[k - 1].record or (whole and k in recipe.revised))
        if again or not whole:
            work.jobs += [(session, k) for session in recipe.notebooks]
            work.superseded += folder.files(k)
            work.done[k] = _AGAIN if folder.files(k) else _NEW

    for k in [k for k in issued if k not in work.done]:
        if folder.reports(k, "open") and issued[k].shows_too_much(plan):
            work.superseded += folder.reports(k, "open")
            if "open" in recipe.notebooks and k <= len(result.stages):
                work.jobs.append(("open", k))
            work.done[k] = _WITHDRAWN
        elif k in wanted:
            _complete(work, recipe, folder, issued[k])
    work.jobs.sort()

    earlier = [k for k in issued if k not in work.done]
    if work.stages(_NEW) and earlier and not recipe.own_files and issued[earlier[-1]].own_files:
        work.notes.append(
            f"Stage {earlier[-1]} was made with your own notebook or template, and this run was "
            "not. Name them under [report] in the plan, and every run will use them."
        )
    return work


def _complete(work: _Work, recipe: Recipe, folder: Folder, issued: Manifest) -> None:
    """Add the reports that an issued stage lacks, leaving those that it has."""
    stage = issued.stage
    for session in recipe.notebooks:
        if all(folder.report(session, stage, x).is_file() for x in recipe.suffixes):
            continue
        as_issued = session == "closed" or (
            issued.open_as_kept and not issued.shows_too_much(recipe.plan)
        )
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


def _manifests_and_log(
    recipe: Recipe,
    folder: Folder,
    issued: dict[int, Manifest],
    work: _Work,
    files: dict[Path, bytes],
) -> dict[Path, bytes]:
    """The manifest of each stage that the run touches, and the log with an entry for each."""
    plan, written = recipe.plan, {}
    text = folder.log.read_bytes() if folder.log.is_file() else b""
    for k, what in sorted(work.done.items()):
        wrote = {path: content for path, content in files.items() if path.stem == f"stage-{k}"}
        archived = [path for path in folder.files(k) if path in work.superseded]
        fresh = [session for session, stage in work.jobs if stage == k]
        run = Manifest(
            stage=k,
            version=__version__,
            inputs=[(path.name, digest(path.read_bytes())) for path in inputs(plan, k)],
            own_files=[(path.name, digest(path.read_bytes())) for path in recipe.own_files],
            snapshot=_snapshot(plan, k),
            through=None if plan.looks[k - 1].record else _current_to(plan, k),
            open_shows=[key for key in SWITCHES if getattr(plan.report, key) and "open" in fresh],
            open_as_kept="open" in fresh,
            page_one=page_one(wrote[folder.notebook(k)]) if "closed" in fresh else {},
        )
        manifest = run if "closed" in fresh else issued[k]
        if "closed" not in fresh and (fresh or archived):
            manifest.open_shows, manifest.open_as_kept = run.open_shows, False
        for path in archived:
            manifest.files.pop(folder.name(path), None)
        manifest.files |= {folder.name(path): digest(wrote[path]) for path in sorted(wrote)}
        wrote[folder.manifest(k)] = written[folder.manifest(k)] = manifest.to_bytes()
        text += log.entry(what, run, folder, fresh, wrote, archived).encode()
    return written | {folder.log: text}


def _warn_of_leaks(result: Monitoring, pages: list[bytes]) -> None:
    leaks = design_leaks(result.plan, result.stages[-1])
    for leak in leaks + text_leaks(result.plan, arm_labels(result), b"".join(pages), len(pages)):
        warnings.warn(f"The mask may not hold. {leak}", stacklevel=3)


def _modified(plan: Plan) -> list[int]:
    """When each of the inputs last changed. The kernels read them again, and must see the same."""
    return [path.stat().st_mtime_ns for path in inputs(plan, len(plan.looks))]


def _contradicts(result: Monitoring, folder: Folder, stage: int) -> bool:
    try:
        records.require_unchanged(result, [folder.record(stage)])
    except InputError:
        return True
    return False
