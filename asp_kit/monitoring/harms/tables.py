"""The tables of a `Safety`, from the events at a look and at the one before."""

from __future__ import annotations

import numpy as np
import pandas as pd

from asp_kit.data import Plan
from asp_kit.data.conduct.event_rows import FLAGS, NOT_CODED
from asp_kit.monitoring.harms.event_cut import EventCut
from asp_kit.monitoring.harms.event_identity import earlier_events
from asp_kit.monitoring.harms.proportions import risk_difference

NOT_GRADED = "Not graded"


class Tables:
    """`roles` name the columns of patients. Only a table by arm shows an event's verbatim term."""

    def __init__(self, now: EventCut, before: EventCut, roles: tuple[str, ...]) -> None:
        self._now, self._before, self._roles = now, before, roles
        groups = now.patients.groupby("group")["years"].agg(["size", "sum"])
        self._sizes, self.years = groups.reindex(range(len(roles)), fill_value=0).to_numpy().T
        self._events = _named(now.events) if len(roles) == 2 else now.events
        self._earlier = earlier_events(now.events, before.events)
        # An event that has since been coded, or recoded, is not new to its row.
        self._then = before.events.astype({"term": object, "system": object})
        known = self._earlier >= 0
        for name in ("term", "system"):
            values = self._then[name].to_numpy(copy=True)
            values[self._earlier[known]] = self._events[name].to_numpy()[known]
            self._then[name] = values

    def overview(self, kinds: list[str]) -> pd.DataFrame:
        """A row for those dosed, and for each kind. One that is not among `kinds` is NaN."""

        def stacked(cut: EventCut) -> pd.DataFrame:
            parts = {
                "dosed": cut.patients,
                "any": cut.events,
                "deaths": cut.patients[cut.patients["dead"]],
            }
            parts |= {flag: cut.events[cut.events[flag]] for flag in FLAGS if flag in cut.events}
            return pd.concat([part[["id", "group"]].assign(kind=k) for k, part in parts.items()])

        table = self._counts(stacked(self._now), stacked(self._before), "kind", ["dosed", *kinds])
        others = table.columns.drop([*self._roles, *(f"{role}_new" for role in self._roles)])
        table[others] = table[others].astype(float).drop("dosed")
        return table.reindex(["dosed", "any", *FLAGS, "deaths"]).rename_axis(None)

    def systems_and_terms(self) -> tuple[pd.DataFrame, pd.DataFrame]:
        """Each by frequency, and the terms under their systems."""
        systems, terms = (self._counts(self._events, self._then, key) for key in ("system", "term"))
        terms.insert(0, "system", self._events.groupby("term")["system"].first())
        order = systems.index.get_indexer(pd.Index(terms["system"]))
        return systems, terms.iloc[np.argsort(order, kind="stable")]

    def grades(self) -> tuple[pd.DataFrame, pd.DataFrame] | None:
        """The patients by their worst grade: overall, and for each term. None without grades."""
        events = self._events
        if "grade" not in events or events["grade"].isna().all():
            return None
        names = [*events["grade"].cat.categories, NOT_GRADED]

        def worst(keys: list[str]) -> pd.DataFrame:
            place = events["grade"].cat.codes.groupby([events[k] for k in (*keys, "group", "id")])
            each = place.max().mod(len(names)).rename("grade").reset_index()
            table = each.groupby([*keys, "grade", "group"]).size().unstack(fill_value=0)
            table = table.reindex(columns=range(len(self._roles)), fill_value=0)
            return table.set_axis(self._roles, axis=1).rename(dict(enumerate(names)), level="grade")

        return worst([]), worst(["term"])

    def listing(self, arms: tuple[str, ...], plan: Plan) -> pd.DataFrame:
        """An event is new if it was not listed at the previous look, or has since proved fatal."""
        events, flags = self._events, [flag for flag in FLAGS if flag in self._events]
        grave = [flag for flag in ("serious", "fatal") if flag in flags]
        was = np.vstack([self._then[grave].to_numpy(bool), np.zeros(len(grave), bool)])
        new = (events[grave].to_numpy(bool) & ~was[self._earlier]).any(axis=1)
        told = [key for key in ("verbatim", "grade", "outcome", "action") if key in events]
        since = (events["onset"] - events["first_dose"]).where(
            events["onset"] == events["onset_from"]
        )
        listing = pd.DataFrame(
            {
                "id": events["id"],
                "arm": np.array(arms, object)[events["group"].to_numpy(int)],
                "term": events["term"],
                "onset": events["onset_from"],
                "day": since + (since >= 0) if plan.dated else since,
                **{name: events[name] for name in flags},
                "new": new,
                "onset_by": events["onset"],
                **{name: events[name].astype(object) for name in told},
            }
        )[events[grave].any(axis=1).to_numpy(bool)]
        for name in ("onset", "onset_by") if plan.dated else ():
            listing[name] = pd.to_datetime(listing[name], unit="D")
        return listing.sort_values(["onset", "id", "term"], ignore_index=True)

    def _counts(
        self,
        now: pd.DataFrame,
        before: pd.DataFrame,
        key: str,
        index: list[str] | None = None,
    ) -> pd.DataFrame:
        """One row for each value of `key`: those in `index`, or else all of them by frequency."""
        roles, sizes, years = self._roles, self._sizes, self.years
        once = now.drop_duplicates(["id", key])
        rows = (
            once[key].value_counts().sort_index().sort_values(ascending=False, kind="stable").index
        )
        rows = rows if index is None else pd.Index(index)

        def by_arm(frame: pd.DataFrame, suffix: str = "") -> pd.DataFrame:
            arms = (frame.loc[frame["group"] == a, key].value_counts() for a in range(len(roles)))
            counts = [each.reindex(rows, fill_value=0) for each in arms]
            return pd.concat(counts, axis=1, keys=[role + suffix for role in roles])

        parts = [by_arm(once)]
        if len(roles) == 2:
            limits = np.transpose(risk_difference(parts[0].to_numpy(), sizes))
            parts.append(pd.DataFrame(limits, rows, ["difference", "low", "high"]))
        parts += [
            by_arm(now, "_events"),
            by_arm(now, "_rate").div(np.where(years > 0, years, np.nan)),
        ]
        if "serious" in now and index is None:
            parts.append(by_arm(now[now["serious"]].drop_duplicates(["id", key]), "_serious"))
        parts.append(by_arm(once[_unseen(once, before, ["id", key])], "_new"))
        return pd.concat(parts, axis=1).rename_axis(key)


def _named(events: pd.DataFrame) -> pd.DataFrame:
    """An event that has not been coded goes under its verbatim term."""
    if "verbatim" not in events:
        return events
    worded = ~events["coded"] & (events["verbatim"] != "")
    term = events["term"].mask(worded, events["verbatim"])
    # The verbatim term may be spelt just as a coded one is, which then has a body system already.
    homes = events[events["coded"]].groupby("term")["system"].first().to_dict()
    system = term.map(homes).astype(object).fillna(NOT_CODED).where(events["system"] != "", "")
    return events.assign(term=term, system=events["system"].mask(worded, system))


def _unseen(now: pd.DataFrame, before: pd.DataFrame, keys: list[str]) -> np.ndarray:
    return ~pd.MultiIndex.from_frame(now[keys]).isin(pd.MultiIndex.from_frame(before[keys]))
