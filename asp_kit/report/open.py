"""The open report, as its notebook uses it."""

import json
from datetime import date
from functools import partial
from io import StringIO
from pathlib import Path
from typing import Any

import pandas as pd

from asp_kit.data.units import DAYS
from asp_kit.errors import InputError
from asp_kit.monitoring import describe
from asp_kit.report import wording as w
from asp_kit.report.arm_splits import record_figure_words
from asp_kit.report.drawing.blocks import (
    Block,
    Paragraph,
    Table,
    callout,
    contents,
    facts,
    group,
)
from asp_kit.report.drawing.frames import framed
from asp_kit.report.sections.catalogue import declared, no_patients
from asp_kit.report.sections.cover import software
from asp_kit.sentences import in_own_words, say
from asp_kit.words import count

_OUTCOME = ["entry", "time", "event", "ongoing"]


class OpenReport:
    """The file of `write_pooled`. Each method returns a section, for a notebook cell to show.

    `cut_off` is the stage's date, and `patients` holds the entry and the covariates.
    """

    def __init__(self, pooled: str | Path) -> None:
        try:
            self._about = about = json.loads(Path(pooled).read_bytes())
            self._endpoints = about["endpoints"]
            moment = date.fromisoformat if about["dated"] else float
        except (OSError, ValueError, KeyError, TypeError):
            raise InputError(f"{pooled} is not a file that write_pooled wrote.") from None
        record_figure_words()
        self.cut_off: Any = moment(about["at"])
        self._end: Any = about["accrual_end"] and moment(about["accrual_end"])
        self._frames = [self._frame(endpoint) for endpoint in self._endpoints]
        self.patients = self._frames[0].drop(columns=_OUTCOME[1:])
        self._enrolled = self._endpoints[0]["enrolled"]
        self._when = w.moment(self.cut_off, about["unit"])
        self._template = Path(about["template"]) if about.get("template") else None

    def _frame(self, endpoint: dict[str, Any]) -> pd.DataFrame:
        frame = pd.DataFrame(endpoint.get("patients", dict.fromkeys(_OUTCOME, ())))
        types: dict[Any, Any] = dict.fromkeys(frame, float) | {"event": bool, "ongoing": bool}
        types |= {name: pd.CategoricalDtype(v) for name, v in endpoint.get("levels", {}).items()}
        return frame.astype(types | ({"entry": "datetime64[s]"} if self._about["dated"] else {}))

    @in_own_words
    def section(self, name: str) -> Block:
        """A section that was built for the pooled file, by its name."""
        one = declared(name, "open")
        why_empty = no_patients(pinned=bool(self._enrolled))
        return one.headed(one.open_title or one.title, self._table(name), why_empty)

    def file(self, name: str) -> pd.DataFrame:
        """The rows of one of the plan's `[files]` by the cut-off, if it has `open = true`.

        There is no arm, and `id` is only a running number.
        """
        if name not in (files := self._about.get("files", {})):
            raise InputError(
                f"The open report has no file {name!r}. It has those of the plan's [files] that "
                "say open = true, unless the look is pinned to its record."
            )
        return pd.read_json(StringIO(files[name]), orient="table")

    def _basis(self) -> str:
        return w.basis(self._when, count(self._enrolled, "patient"))

    @in_own_words
    def summary(self) -> Block:
        """Page one: the title, the trial's progress in words, and accrual against its target."""
        from asp_kit.plots.progress import plot_accrual

        about, target = self._about, self._about["target"]
        share = w.percent(self._enrolled / target) if target else None
        headline = say("open_headline", patients=self._enrolled, target=target, share=share)
        first = last = figure = None
        if len(self.patients) and about["has_entry"]:
            entry = self.patients["entry"]
            ends = entry.agg(["min", "max"])
            first, last = (
                w.moment(x if about["dated"] else round(x, 2), about["unit"]) for x in ends
            )
            figure = framed(
                partial(
                    plot_accrual, entry.to_numpy(), self.cut_off, about["unit"], target, self._end
                ),
                height=2.9,
                caption=say("open_enrolment_caption", target=target),
                note=self._basis(),
                notice=about["cover"]["notice"],
            )
        end = None if self._end is None else w.moment(self._end, about["unit"])
        pinned = self._enrolled and not len(self.patients)
        text = say("open_enrolment", first=first, last=last, pinned=pinned, end=end)
        progress = [Paragraph(text)] if text else []
        progress += [Paragraph(self._standing(k)) for k, f in enumerate(self._frames) if len(f)]
        return group(
            Block(about["cover"]),
            Paragraph(say("open_opening")),
            callout("plain", headline, *progress),
            figure,
            contents(),
        )

    def baseline(self) -> Block:
        """The baseline variables, arms pooled."""
        return self.section("baseline")

    def synopsis(self) -> Block:
        """The sponsor's synopsis, as a section of its own."""
        return self.section("synopsis")

    def conduct(self) -> Block:
        """Disposition and enrolment by site, as a section of their own."""
        return self.section("conduct")

    def safety(self) -> Block:
        """The adverse events, arms pooled, if the plan opts in; a section of their own."""
        return self.section("safety")

    def forecast(self) -> Block:
        """The information to come, if the plan opts in; a section of its own."""
        return self.section("forecast")

    def appendix(self) -> Block:
        """The long tables, as a section of their own."""
        return self.section("appendix")

    @in_own_words
    def follow_up(self) -> Block:
        """How far follow-up has come. Events are counted only if the plan opts in."""
        if not len(self.patients):
            return self._no_patients()
        columns = {}
        for k, endpoint in enumerate(self._endpoints):
            seen, total = self._seen(k), endpoint["enrolled"]
            columns[endpoint["name"]] = {
                "Horizon": endpoint["horizon_text"],
                "Patients": f"{total:,}",
                "Enrolled too recently to reach the horizon": w.share(total - seen["due"], total),
                "Enrolled long enough": w.share(seen["due"], total),
                "Outcome at the horizon known": w.share(seen["known"], seen["due"]),
                "Still followed, next visit awaited": w.share(seen["awaited"], seen["due"]),
                "Follow-up ended sooner": w.share(
                    seen["due"] - seen["known"] - seen["awaited"], seen["due"]
                ),
                f"Median time since entry, {self._about['unit']}": w.number(
                    seen["median_since_entry"], w.decimals(endpoint["horizon"])
                ),
            }
            if self._about["show_events"]:
                columns[endpoint["name"]] |= {
                    "Events by the horizon": w.share(seen["events_by_horizon"], total),
                    "Events at any time": w.share(seen["events"], total),
                }
        frame = pd.DataFrame(columns)
        styles = ["indent" if k in (4, 5, 6) else "" for k in range(len(frame))]
        note = f"{say('open_follow_up_note', ended=self._endpoints[0]['lost'])} {self._basis()}"
        return Table(frame, say("open_follow_up_caption"), note, styles=styles)

    @in_own_words
    def completeness(self) -> Block:
        """How many baseline values are missing."""
        if not len(self.patients):
            return self._no_patients()
        table = self._table("completeness")
        return group(Paragraph(say("completeness", whole=table is None)), table)

    @in_own_words
    def provenance(self) -> Block:
        """When the report was made, and by which software."""
        made = {"Source": say("open_source")}
        return facts(made | software())

    def _table(self, name: str) -> Block | None:
        node = self._about["tables"].get(name)
        return Block(node) if node else None

    def _seen(self, k: int) -> dict[str, float]:
        frame, horizon, unit = self._frames[k], self._endpoints[k]["horizon"], self._about["unit"]
        if self._about["dated"]:
            since = (pd.Timestamp(self.cut_off) - frame["entry"]).dt.days / DAYS[unit]
        else:
            since = self.cut_off - frame["entry"]
        since = since.to_numpy(float) + self._about["first_day"] / DAYS[unit]
        time, event, ongoing = (frame[name].to_numpy() for name in _OUTCOME[1:])
        seen = describe.ascertainment(since, time, event, horizon, ongoing)
        return seen | describe.follow_up(time, event, ongoing, horizon)

    def _standing(self, k: int) -> str:
        endpoint, seen = self._endpoints[k], self._seen(k)
        return say(
            "open_standing",
            endpoint=endpoint["name"],
            horizon=endpoint["horizon_text"],
            due=seen["due"],
            known=w.share(seen["known"], seen["due"]),
            events=seen["events"] if self._about["show_events"] else None,
        )

    def _no_patients(self) -> Block:
        return Paragraph(no_patients(pinned=bool(self._enrolled)))
