"""The draft's keys on entry, follow-up and outcome, which must be judged together."""

from contextlib import suppress

import numpy as np

from asp_kit.data.cells.dates import DateStyle, day_of, settle_style
from asp_kit.data.cells.labels import read_events
from asp_kit.data.draft.guess import Choice, Columns, Seen
from asp_kit.data.draft.lines import Lines
from asp_kit.data.names import named_like, named_unit, sounds_good
from asp_kit.data.reading import Log
from asp_kit.data.text import fold, fold_name, quote, quoted
from asp_kit.data.trial.cross_checks import agrees, event_dates, unit_by_dates
from asp_kit.data.units import DAYS
from asp_kit.errors import InputError


class FollowUpGuess:
    """One reading of the file where it allows only one, and otherwise the evidence for each."""

    def __init__(self, columns: Columns, taken: list[Seen | None], adam: bool) -> None:
        self._main, self._adam = columns.tables[0], adam
        self.entry = columns.choose("entry", taken)
        self._dated = any(one.dates for one in self.entry.candidates)
        self._style = self._settle_style()
        self._start = self._moments(self.entry.only)
        self.event = columns.choose("event", taken)
        taken = [*taken, self.entry.only, self.event.only]
        self._partial = (
            [] if adam else [c for c in self._main if c not in taken and self._dates_an_event(c)]
        )
        self.time = columns.choose("time", taken)
        self.end = columns.choose("end", [*taken, *self._partial])
        if not self.end.likely or any(one.dates != self._dated for one in self.end.candidates):
            self.end = Choice([c for c in self.end.candidates if c.dates == self._dated], False)
        self._event_date = self._find_event_dates()
        self._conflict = ""
        self._key, self._unit, self._first_day = self._settle()

    @property
    def used(self) -> list[str | None]:
        """The columns that have been given a role."""
        return [choice.name for choice in (self.entry, self.event, self.time, self.end)]

    @property
    def event_names(self) -> list[str]:
        """The name of the column of events, and its words unless it has several kinds of event."""
        if not self.event.only:
            return []
        words = self.event.only.levels.names
        return [self.event.only.name, *(words if len(words) <= 2 else ())]

    def write_calendar(self, out: Lines) -> None:
        """Write the keys of `[data]`."""
        if self.entry.candidates or not self.time.likely:
            about = "The column of entry dates, or of entry times as numbers."
            out.key("entry", self.entry.name, about + self.entry.evidence)
        else:
            out.comment(
                'No entry dates were found. One look needs none; several need entry = "...".'
            )
        if self._style is None:
            out.key(
                "date_format", None, 'The order of day and month: "%d/%m/%Y" or "%m/%d/%Y", say.'
            )
        out.key(
            "unit",
            self._unit,
            'The unit of times and horizons: "minutes", "hours", "days", "weeks", "months" or '
            '"years".',
        )
        if self._adam or self._first_day:
            out.key(
                "first_day", self._first_day, "1 if times, and so the horizon, count the entry day."
            )
        if self.entry.candidates or not self.time.likely:
            latest = self._latest()
            out.key(
                "through",
                None if latest is None else day_of(latest) if self._dated else latest,
                "The date, or number, to which the file is "
                f"current{', here its latest' if latest else ''}. Later looks wait for it: move it "
                "with each new file.",
            )

    def write_endpoint(self, out: Lines, name: str) -> None:
        """Write the keys of one `[[endpoints]]` table."""
        about = "Follow-up: a column of durations as time, or of last dates as end."
        if self._key:
            choice = getattr(self, self._key)
            out.key(self._key, choice.name, about)
        else:
            times = self.time.candidates if self.time.likely or not self.end.candidates else []
            ends = self.end.candidates if self.end.likely or not times else []
            evidence = Choice([*times, *ends], likely=False).evidence
            out.key("time" if times or not ends else "end", None, about + evidence + self._conflict)
        dated = None if self._key == "time" else self._event_date
        if dated:
            found = [one.name for one in dated.candidates]
            about = (
                "The first of these dates the event, and end is the last contact; or [] for none."
            )
            sure = dated.likely
            out.key(
                "event_date",
                found if sure else None,
                about + ("" if sure else dated.evidence),
            )
        if not dated or self.event.only:
            self._write_event(out)
        named = [name, self.event.name or "", *(c.name for c in self._partial if dated)]
        if any(map(sounds_good, named)):
            out.key(
                "event_is", None, '"good" if patients want this event, as with recovery; or "bad".'
            )

    def _write_event(self, out: Lines) -> None:
        event = self.event.only
        if event and event.name.upper() == "CNSR":
            out.key("censored", event.name, "0 is an event; 1, 2, ... are censored.")
            return
        out.key(
            "event",
            self.event.name,
            "The column that says who had the event." + self.event.evidence,
        )
        # Outside ADaM, a column called "cens" or "status" may be coded either way round.
        if event and self._had_event() is None:
            among = quoted(event.levels.names)
            out.key("event_values", None, f"A list of those of {among} that mean an event.")

    def _had_event(self) -> np.ndarray | None:
        with suppress(InputError):
            if event := self.event.only:
                flags = read_events(event.column, event.name.upper() == "CNSR", None, log := Log())
                log.check()
                return flags
        return None

    def _settle_style(self) -> DateStyle | None:
        dates = [c for c in self._main if c.dates and not named_like("before", c.name)]
        dates += [c for c in self.entry.candidates if c.dates and c not in dates]
        style = settle_style([c.column for c in dates if self._dated], None, log := Log())
        return None if log.faults else style

    def _moments(self, one: Seen | None) -> np.ndarray:
        """A column of the main file as day numbers or plain numbers; NaN if it cannot be read."""
        if one in self._main and one.dates and self._style:
            return self._style.days(one.column)
        unknown = np.full(len(self._main[0].column.cells) if self._main else 0, np.nan)
        return one.numbers if one in self._main and one.numbers is not None else unknown

    def _dates_an_event(self, one: Seen) -> bool:
        """Whether it holds dates that only some patients have, other than a last contact."""
        if not self._dated or named_like("before", one.name) or named_like("contact", one.name):
            return False
        if not one.levels.names:
            return named_like("date", one.name) and named_like("event", one.name)
        return one.dates and bool((one.levels.codes < 0).any()) and not named_like("end", one.name)

    def _find_event_dates(self) -> Choice | None:
        days = {one.column: self._moments(one) for one in self._partial}
        event = self._had_event()
        found = [c for c in self._partial if named_like("event", c.name)]
        sure = len(found) == 1 and (not self.event.likely or not found[0].levels.names)
        if event is not None and (fitting := event_dates(days, event)):
            found = [c for c in self._partial if c.column in fitting]
            sure = len(found) == 1 or all(named_like("event", c.name) for c in found)
        if not found:
            return None
        first = np.fmin.reduce([days[one.column] for one in found])
        dated, end = ~np.isnan(first), self._moments(self.end.only)
        if (
            event is not None
            and dated.any()
            and (first == end)[dated].all()
            and not np.isnan(end).any()
        ):
            return None  # The end is the event's date already.
        return Choice(found, sure)

    def _ends(self) -> np.ndarray:
        ends = self._moments(self.end.only)
        if self._event_date and self._event_date.likely:
            first = np.fmin.reduce([self._moments(one) for one in self._event_date.candidates])
            ends = np.where(np.isnan(first), ends, first)
        return ends

    def _stated_units(self, time: Seen) -> set[str]:
        beside = [
            c
            for c in self._main
            if fold_name(c.name)
            in (f"{fold_name(time.name)}{end}" for end in ("u", "_unit", "_units"))
            or fold(c.name) in ("unit", "units")
        ]
        words = [time.name, time.column.label, *(name for c in beside for name in c.levels.names)]
        return {unit for word in words if (unit := named_unit(word))}

    def _settle(self) -> tuple[str | None, str | None, int]:
        """Whether follow-up is a `time` or an `end`, with its unit and its `first_day`."""
        time, first_day = self.time.only, int(self._adam)
        stated = self._stated_units(time) if time else set()
        unit = next(iter(stated)) if len(stated) == 1 else None
        if not self.time.likely:
            return (
                "end" if self.end.only else None,
                "days" if self._dated and self.end.candidates else None,
                first_day,
            )
        if not self.end.likely or time is None:
            return "time" if time else None, unit, first_day
        times, span = self._moments(time), self._ends() - self._start
        known = ~np.isnan(times + span)
        if not known.any():  # Nothing to judge by: only ADaM says which is meant.
            return "time" if self._adam else None, unit, first_day
        times, span = times[known], span[known]
        if self._dated:
            unit = unit or unit_by_dates(times, span)
            wrong = ~agrees(times, span, unit or "days")
        else:
            wrong = ~np.isclose(times, span, atol=np.nanmax(times) / 200)
        if wrong.any():
            self._conflict = (
                f" They disagree: {quote(time.name)} is not the time from {quote(self.entry.name)} "
                f"to {quote(self.end.name)} in {wrong.sum():,} rows. "
                f'For the dates, write end = "{self.end.name}".'
            )
            return None, unit, first_day
        extra = times * DAYS[unit or "days"] - span
        counted = [day for day in (0, 1) if np.allclose(extra, day, atol=0.2)]
        if self._adam and self._dated and counted:
            return "time", unit, counted[0]
        return "end", unit if self._adam or not self._dated else "days", first_day

    def _latest(self) -> float | None:
        ends = [self._moments(one) for one in (self.end.only, *self._partial)]
        if np.isnan(ends).all() and (self._unit or not self._dated):
            scale, counted = (DAYS[str(self._unit)], self._first_day) if self._dated else (1, 0)
            ends = [self._start + self._moments(self.time.only) * scale - counted]
        return None if np.isnan(ends).all() else float(np.nanmax([self._start, *ends]))
