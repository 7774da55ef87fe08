"""The outcomes that the harm alert looks at, from each look's own files."""

from __future__ import annotations

from collections.abc import Sequence
from functools import cache

import pandas as pd

from asp_kit.data import Cut, Look, Plan, load_events
from asp_kit.data.conduct import load_deaths
from asp_kit.errors import InputError
from asp_kit.monitoring.from_plan import plan_analysis
from asp_kit.monitoring.harms.alert import DEATH, SERIOUS, HarmCheck
from asp_kit.monitoring.harms.event_cut import EventCut, cut_events, later
from asp_kit.monitoring.harms.mortality import cut_deaths
from asp_kit.notes import Note


class HarmOutcomes:
    """Checks the looks for harm, reading each file once. `notes` say what it could not read."""

    def __init__(self, plan: Plan, frame: pd.DataFrame | None, swap: bool) -> None:
        self._plan, self._groups = plan, [1, 0] if swap else [0, 1]
        self._deaths = cache(lambda source: load_deaths(plan, source, frame))
        self._events = cache(
            lambda source: load_events(
                plan, source, frame, self._deaths(source) if plan.data.death else None
            )
        )
        self.notes: list[Note] = []

    def check(self, look: Look, cuts: Sequence[Cut]) -> tuple[HarmCheck, ...]:
        """Deaths, first serious events and, except at a safety meeting, each endpoint's cut."""
        plan, checks, dead = self._plan, [], None
        source = look.model_copy(
            update={"at": None, "fraction": None, "max_fraction": None, "test": True}
        )
        if plan.data.death:
            known = cut_deaths(self._deaths(source), plan, look.cut_off, self._groups, ("", ""))
            cut = known.as_cut(plan.data.unit)
            checks.append(HarmCheck.of(DEATH, "", cut.arm, cut.time, cut.event))
            dead = set(cut.ids[cut.event])
        if plan.safety and plan.safety.serious:
            try:
                events = cut_events(self._events(source), plan, look.cut_off, self._groups)
            except InputError as error:
                # The efficacy analysis does not depend on this file, and must not wait for it.
                text = f"The harm alert could not look at serious events. {error}"
                self.notes.append(Note(text, "serious_events_unread"))
            else:
                checks.append(_first_serious(events))
        for endpoint, cut in zip(plan.endpoints, cuts, strict=True) if look.test else ():
            if set(cut.ids[cut.event]) != dead:  # An endpoint that is death has been checked.
                kind = "wanted" if plan_analysis(plan, endpoint).good_event else "endpoint"
                checks.append(HarmCheck.of(kind, endpoint.name, cut.arm, cut.time, cut.event))
        return tuple(checks)


def _first_serious(cut: EventCut) -> HarmCheck:
    """An onset that is partial, unknown or before the first dose is taken at its earliest since."""
    patients, serious = cut.patients, cut.events[cut.events["serious"]]
    onset = later(serious["onset_from"], serious["first_dose"])
    first = onset.groupby(serious["patient"]).min().reindex(patients.index)
    time = (first.fillna(patients["end"]) - patients["first_dose"]).to_numpy()
    arm = patients["group"].to_numpy() == 1
    return HarmCheck.of(SERIOUS, "", arm, time, first.notna().to_numpy())
