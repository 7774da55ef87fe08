"""The sections on adverse events. The body keeps the frequent and the serious."""

from pathlib import Path
from typing import Any

import pandas as pd

from asp_kit.data import Look, Plan
from asp_kit.monitoring import Safety
from asp_kit.monitoring.harms.adverse_events import FREQUENT
from asp_kit.report import wording as w
from asp_kit.report.drawing.blocks import Block, Paragraph, Table, bullets, callout, group, some
from asp_kit.report.drawing.frames import framed
from asp_kit.report.sections import deaths
from asp_kit.report.sections.deaths import IN_APPENDIX, IN_BODY
from asp_kit.report.sections.meeting import Meeting, PooledMeeting
from asp_kit.sentences import for_board, say

ROWS = {
    "any": "Any adverse event",
    "serious": "Serious",
    "severe": "Severe",
    "related": "Related to treatment",
    "fatal": "Fatal",
}
_POOLED = ("All patients",)
_TOLD = {"grade": "Grade", "outcome": "Outcome", "action": "Action taken"}


def files(plan: Plan, look: Look) -> list[Path | None]:
    """The look's file of adverse events."""
    return [] if look.record else [plan.source("safety", look)]


def by_arm(meeting: Meeting) -> Block | None:
    """Doubts about the data, the harm alert's outcomes, the deaths, and the adverse events."""
    safety, events = meeting.events, None
    if safety is None:
        return None
    doubts = [for_board(conflict) for conflict in safety.conflicts]
    if meeting.plan.safety:
        events = SafetySections(safety, meeting.plan, meeting.names).body()
    return group(
        callout("warning", say("doubts_title"), bullets(doubts)) if doubts else None,
        deaths.alert_table(meeting),
        deaths.body(meeting),
        events,
    )


def by_arm_appendix(meeting: Meeting) -> Block | None:
    """Whatever the body had no room for."""
    tables = []
    if meeting.events and meeting.plan.safety:
        tables = SafetySections(meeting.events, meeting.plan, meeting.names).appendix()
    return some(deaths.appendix(meeting), *tables)


def pooled(meeting: PooledMeeting) -> Block | None:
    """The adverse events of everyone dosed. Deaths are for the board alone."""
    safety = meeting.events
    return SafetySections(safety, meeting.plan, _POOLED).body() if safety else None


def pooled_appendix(meeting: PooledMeeting) -> Block | None:
    """Whatever the body had no room for."""
    safety = meeting.events
    return some(*SafetySections(safety, meeting.plan, _POOLED).appendix()) if safety else None


class SafetySections:
    """A stage's safety tables as blocks. `names` are what a sentence calls the arms."""

    def __init__(self, safety: Safety, plan: Plan, names: tuple[str, ...]) -> None:
        self.safety, self._plan, self._names = safety, plan, names
        self._pooled = len(names) == 1
        self._dosed = [int(safety.overview[role]["dosed"]) for role in safety.roles]
        self._heads = [f"{name} ({w.size(n)})" for name, n in zip(names, self._dosed, strict=True)]
        self._notable = safety.notable(IN_BODY)
        self._known = safety.overview.loc[list(ROWS)].dropna(subset=safety.roles[0])
        sizes = ", ".join(f"{name} {w.size(n)}" for name, n in zip(names, self._dosed, strict=True))
        self._basis = say(
            "events_basis",
            at=w.moment(safety.at, plan.data.unit),
            by_arm=not self._pooled,
            sizes=sizes,
        )

    def body(self) -> Block:
        """The overview, the notable terms, and the newest serious events and deaths."""
        safety = self.safety
        if not any(self._dosed):
            return Paragraph(say("nobody_dosed"))
        blocks = [self._overview(), self._grades(), self._rates()]
        if len(self._notable):
            which = say(
                "notable_terms",
                total=len(safety.terms),
                such=len(safety.notable(len(safety.terms))),
                most=IN_BODY,
                share=w.percent(FREQUENT),
                by_arm=not self._pooled,
            )
            blocks += [None if self._pooled else self._figure(which)]
            blocks += [self._terms(self._notable, say("terms_caption"), which)]
        if not self._pooled:
            blocks += [self._listing(fatal, IN_BODY) for fatal in (True, False)]
        notes = [*safety.notes, *filter(None, [late_reports(self._plan, safety.stage)])]
        return group(*blocks, Paragraph(" ".join(notes)) if notes else None)

    def appendix(self) -> list[Block | None]:
        """Whatever the body had no room for."""
        terms = self.safety.terms
        blocks: list[Block | None] = []
        if len(terms) > len(self._notable):
            patients = terms[list(self.safety.roles)].sum(axis=1)
            kept = terms.index.isin(patients.nlargest(IN_APPENDIX).index)
            note = "" if kept.all() else say("all_terms_note", shown=IN_APPENDIX, total=len(terms))
            blocks.append(self._terms(terms[kept], say("all_terms_caption"), note))
        blocks.append(self._grades_by_term())
        long = [fatal for fatal in (True, False) if len(self._events(fatal)) > IN_BODY]
        return [*blocks, *(self._listing(fatal, IN_APPENDIX) for fatal in long if not self._pooled)]

    def _cells(self, row: Any) -> dict[str, str]:
        roles = self.safety.roles
        arms = zip(self._heads, roles, self._dosed, strict=True)
        cells = {head: w.share(row[role], n) for head, role, n in arms}
        if not self._pooled:
            points = w.Scale("share", "", 1)
            gap = f"{points.effect(row['difference'])} ({points.interval(row['low'], row['high'])})"
            cells["Difference, points (95% CI)"] = w.DASH if w.absent(row["low"]) else gap
        if f"{roles[0]}_serious" in row:
            cells["Serious"] = self._pair(row, "serious")
        if self.safety.stage > 1:
            cells[f"New since stage {self.safety.stage - 1}"] = self._pair(row, "new")
        return cells

    def _pair(self, row: Any, suffix: str) -> str:
        return " / ".join(f"{row[f'{role}_{suffix}']:,.0f}" for role in self.safety.roles)

    def _note(self) -> str:
        return say("events_note", arms=None if self._pooled else self._names, basis=self._basis)

    def _overview(self) -> Block:
        known = self._known
        rows = [{"Patients with": ROWS[str(k)]} | self._cells(row) for k, row in known.iterrows()]
        note = self._note()
        if absent := [kind for kind in ROWS if kind not in (*known.index, *self.safety.withheld)]:
            note = f"{say('flags_undefined', absent=absent)} {note}"
        styles = [""] + ["indent"] * (len(rows) - 1)
        if not self._pooled and not w.absent((dead := self.safety.overview.loc["deaths"]).iloc[0]):
            rows.append({"Patients with": "Death from any cause"} | self._cells(dead))
            styles.append("")
        return Table(pd.DataFrame(rows), say("overview_caption"), note, styles=styles)

    def _shares(self, row: Any) -> list[str]:
        return [
            w.share(row[role], n) for role, n in zip(self.safety.roles, self._dosed, strict=True)
        ]

    def _grades(self) -> Block | None:
        if (grades := self.safety.grades) is None:
            return None
        rows = [[grade, *self._shares(row)] for grade, row in grades.iterrows()]
        frame = pd.DataFrame(rows, columns=["Worst grade", *self._heads])
        return Table(frame, say("grades_caption"), self._grade_note())

    def _grades_by_term(self) -> Block | None:
        if (grades := self.safety.grades_by_term) is None:
            return None
        terms, rows = self.safety.terms, []
        styles: list[str] = []
        shown = self.safety.notable(IN_APPENDIX // 5).index
        for term in shown:
            rows.append([term, *self._shares(terms.loc[term])])
            rows += [[grade, *self._shares(row)] for grade, row in grades.loc[term].iterrows()]
            styles += ["group", *["indent"] * (len(rows) - len(styles) - 1)]
        if not rows:
            return None
        frame = pd.DataFrame(rows, columns=["Term and worst grade", *self._heads])
        caption = say("grades_by_term_caption")
        return Table(frame, caption, self._grade_note(), styles=styles)

    def _grade_note(self) -> str:
        return say("grades_note", basis=self._basis)

    def _rates(self) -> Block:
        known = self._known
        columns = {"Events": ["Patient-years", *(ROWS[kind] for kind in known.index)]}
        for name, role, years in zip(
            self._names, self.safety.roles, self.safety.years, strict=True
        ):
            pairs = zip(known[f"{role}_rate"], known[f"{role}_events"], strict=True)
            rates = [
                f"{w.number(rate, min(w.decimals(rate, 2) if rate else 0, 4))} ({n:,.0f})"
                for rate, n in pairs
            ]
            columns[f" {name}"] = [w.number(years, 1), *rates]
        note = say(
            "rates_note",
            deaths=bool(self._plan.data.death),
            disposition=bool(self._plan.disposition),
            basis=self._basis,
        )
        styles = ["", ""] + ["indent"] * (len(known) - 1)
        return Table(pd.DataFrame(columns), say("rates_caption"), note, styles=styles)

    def _terms(self, terms: pd.DataFrame, caption: str, note: str) -> Block:
        rows: list[dict[str, Any]] = []
        styles = []
        for system, own in terms.groupby("system", sort=False):
            if system:
                rows.append({"Term": system} | self._cells(self.safety.systems.loc[system]))
            rows += [{"Term": term} | self._cells(row) for term, row in own.iterrows()]
            styles += ["group", *["indent"] * len(own)] if system else [""] * len(own)
        whole = f" {say('systems_note')}" if "group" in styles else ""
        note = f"{note}{whole} {self._note()}".strip()
        return Table(pd.DataFrame(rows), caption, note, styles=styles)

    def _figure(self, which: str) -> Block:
        return framed(
            self.safety.plot,
            height=1.0 + 0.2 * len(self._notable),
            caption=say("risks_caption"),
            note=say("risks_note", which=which, arms=self._names, basis=self._basis),
            notice=self._plan.report.notice,
        )

    def _events(self, fatal: bool) -> pd.DataFrame:
        listing = self.safety.listing
        died = listing["fatal"] if "fatal" in listing else pd.Series(False, listing.index)
        return listing[died == fatal].sort_values(["new", "onset"], ascending=False, kind="stable")

    def _listing(self, fatal: bool, most: int) -> Block | None:
        events = self._events(fatal)
        if ("fatal" if fatal else "serious") not in events:
            return None
        caption = say("listing_caption", fatal=fatal, knows_fatal="fatal" in events)
        if events.empty:
            return Paragraph(say("listing_empty", fatal=fatal, knows_fatal="fatal" in events))
        names = dict(zip(self.safety.arms, self._names, strict=True))
        rows = [
            {"Patient": w.unbroken(event["id"]), "Arm": names[event["arm"]]}
            | self._line(event, fatal)
            for event in events[0 if most == IN_BODY else IN_BODY : most].to_dict("records")
        ]
        note = say(
            "listing_note",
            shown=len(rows),
            total=len(events),
            in_body=most == IN_BODY,
            verbatim="verbatim" in events,
            basis=self._basis,
        )
        return Table(pd.DataFrame(rows), caption, note)

    def _line(self, event: Any, fatal: bool) -> dict[str, str]:
        """What a listing says of one event."""
        term, verbatim, unit = event["term"], event.get("verbatim"), self._plan.data.unit
        if verbatim and verbatim.casefold() != term.casefold():
            term += f" (“{verbatim}”)"
        onset = "Not dated"
        if not pd.isna(event["onset"]):
            dated = self._plan.dated
            onset = (
                w.span(event["onset"], event["onset_by"])
                if dated
                else w.moment(event["onset"], unit)
            )
        day = w.DASH if w.absent(event["day"]) else f"{event['day']:,.5g}".replace("-", "−")
        line = {"Term": term, "Onset": onset, "Day" if self._plan.dated else unit.capitalize(): day}
        for flag in ("serious", "severe", "related"):
            repeats = (flag == "serious" and not fatal) or (flag == "severe" and "grade" in event)
            if flag in event and not repeats:
                line[flag.capitalize()] = "Yes" if event[flag] else "No"
        for key, head in _TOLD.items():
            if key in event and not (fatal and key != "action"):
                line[head] = (
                    w.DASH if pd.isna(event[key]) else w.sentence_case(event[key]) or w.DASH
                )
        if "Grade" in line:
            line["Grade"] = line["Grade"].removeprefix("Grade ")
        if self.safety.stage > 1:
            line["New"] = "New" if event["new"] else ""
        return line


def late_reports(plan: Plan, stage: int) -> str:
    """What "new" leaves out, if the last meeting's file was not kept."""
    now, then = (plan.source("safety", plan.looks[k]) for k in (stage - 1, max(stage - 2, 0)))
    if stage == 1 or now != then:
        return ""
    return say("late_reports", stage=stage - 1)
