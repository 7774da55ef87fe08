"""Question an adverse event file: values that the plan passes over, and rows that it lacks."""

from datetime import date

from asp_kit.data import Plan
from asp_kit.data.cells.calendar import on_calendar
from asp_kit.data.conduct.deaths import keys_of, month
from asp_kit.data.conduct.events import AdverseEvents
from asp_kit.data.text import quoted
from asp_kit.monitoring.harms.event_cut import EventCut
from asp_kit.notes import Note
from asp_kit.sentences import note

UNLIKELY = 20
"""No event is questioned among this many patients, or where this many were to be expected."""
CROSSED_OVER = 0.1
"""It is questioned if more than this share of an arm received the other arm's treatment."""


def unlisted_values(
    read: AdverseEvents, now: EventCut, earlier: tuple[AdverseEvents, EventCut] | None
) -> list[Note]:
    """A conflict for each column that has such a value among the rows that count.

    On a scale of the trial's own, only a value that is new since the `earlier` look is questioned.
    """
    known = set()
    if earlier:
        then, cut = earlier
        known = {
            (q.flag, q.column, q.value) for q in then.questions if cut.rows.index.isin(q.rows).any()
        }
    # Seriousness has one way to say no, which is the commonest value that is not listed.
    others = [q for q in read.questions if q.flag == "serious" and not q.standard]
    doubtful = [
        q for q in others if any(o.column == q.column and len(o.rows) > len(q.rows) for o in others)
    ]
    found: dict[tuple[str, str, bool], dict[str, int]] = {}
    for q in read.questions:
        rows = now.rows[now.rows.index.isin(q.rows)]
        missed = ~rows[q.flag]
        if q.flag == "fatal":  # An outcome that is not known by the cut says nothing of it.
            missed &= rows["over"]
        new = earlier is not None and (q.flag, q.column, q.value) not in known
        if missed.any() and (q.standard or q.off_scale or new or q in doubtful):
            found.setdefault((q.flag, q.column, q.standard), {})[q.value] = int(missed.sum())
    notes = []
    for (flag, column, standard), values in found.items():
        shown = {"total": sum(values.values()), "marks": quoted(list(values)), "standard": standard}
        notes.append(note("unlisted_value", "masked", shown, flag=flag, column=column, rows=values))
    return notes


def missing_rows(now: EventCut, before: EventCut, plan: Plan, at: date | float) -> list[Note]:
    """Signs that this transfer has lost events, or is an old one."""
    notes = []
    for flag in ("fatal", "serious"):
        if flag in now.events and flag in before.events:
            then, still = (
                keys_of(c.events["id"][c.events[flag]].to_numpy()) for c in (before, now)
            )
            if lost := len(then.difference(still)):
                notes.append(note("events_lost", "masked", flag=flag, patients=lost))
    if now.rows.empty and len(now.patients) >= UNLIKELY:
        notes.append(note("no_adverse_events", "masked", patients=len(now.patients)))

    onsets, end = now.events["onset_from"].dropna(), on_calendar(at)
    if len(onsets) and (gap := end - (last := now.events["onset"].max())) > 2 * month(plan):
        first, until = now.patients["first_dose"], now.patients["end"]
        earlier, since = (
            (until.clip(a, b) - first.clip(a, b)).sum()
            for a, b in ((last - gap, last), (last, end))
        )
        if earlier and (onsets > last - gap).sum() * since / earlier >= UNLIKELY:
            notes.append(note("events_stale", "masked", months=float(gap / month(plan))))
    return notes


def doubts_by_arm(now: EventCut, groups: list[int], arms: tuple[str, ...]) -> list[Note]:
    """Signs that one arm's events have been lost, or put under the other arm."""
    patients, notes = now.patients, []
    randomised = patients["randomised"].map(dict(enumerate(groups))).dropna()
    crossed = randomised != patients["group"][randomised.index]
    if crossed.sum() >= 3 and crossed.groupby(randomised).mean().max() > CROSSED_OVER:
        counts = {"patients": int(crossed.sum()), "dosed": len(crossed)}
        notes.append(note("other_arms_treatment", "masked", **counts))

    affected = patients.index.to_series().isin(now.events["patient"])
    by_arm = affected.groupby(patients["group"]).agg(["mean", "size"])
    for group, share, dosed in by_arm.itertuples():
        if not share and dosed * by_arm["mean"].max() >= UNLIKELY / 2:
            shown = {"arm": arms[int(group)]}
            notes.append(note("arm_without_events", "closed", shown, patients=int(dosed)))
    return notes
