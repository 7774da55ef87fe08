"""Question the values that a plan's lists for serious, severe, related and fatal pass over."""

from asp_kit.data.conduct.events import AdverseEvents
from asp_kit.data.text import quote, quoted
from asp_kit.monitoring.harms.event_cut import EventCut
from asp_kit.notes import Note
from asp_kit.words import count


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
    found: dict[tuple[str, str, bool], dict[str, int]] = {}
    for q in read.questions:
        rows = now.rows[now.rows.index.isin(q.rows)]
        missed = ~rows[q.flag]
        if q.flag == "fatal":  # An outcome that is not known by the cut says nothing of it.
            missed &= rows["over"]
        new = earlier is not None and (q.flag, q.column, q.value) not in known
        if missed.any() and (q.standard or q.off_scale or new):
            found.setdefault((q.flag, q.column, q.standard), {})[q.value] = int(missed.sum())
    notes = []
    for (flag, column, standard), values in found.items():
        why = f"which usually means {flag}" if standard else "which is on no list of values"
        n = sum(values.values())
        text = (
            f"Not counted as {flag}: {count(n, 'row')} with {quoted(list(values))} in column "
            f"{quote(column)}, {why}. The plan's list for {flag} events may be incomplete."
        )
        notes.append(Note(text, "unlisted_value", "masked", flag=flag, column=column, rows=values))
    return notes
