"""Which rows are one event, within a file and from one transfer of data to the next."""

import numpy as np
import pandas as pd
from numpy.typing import NDArray


def number_events(rows: pd.DataFrame) -> pd.Series:
    """A number for each row's event.

    An event is known by its sequence number; or else by its onset and its verbatim term; or else by
    its onset and its coded term. A row that has none of these stands alone.
    """
    sequence, verbatim = (_column(rows, name) for name in ("sequence", "verbatim"))
    numbered, worded = sequence != "", verbatim != ""
    name = sequence.where(numbered, verbatim.where(worded, rows["term"]))
    alone = ~numbered & ~worded & ~rows["coded"]
    keys = {
        "id": rows["id"],
        "name": name,
        "term": rows["term"].where(~numbered & rows["coded"], ""),
        "onset": rows["onset"].mask(numbered),
        "row": np.where(alone, np.arange(len(rows)), -1),
    }
    return pd.DataFrame(keys).groupby(list(keys), dropna=False, sort=False).ngroup()


def earlier_events(now: pd.DataFrame, before: pd.DataFrame) -> NDArray[np.intp]:
    """For each event, the position of the same one at the last look; -1 if it is new.

    Between transfers an event may be coded, its onset corrected or the rows numbered afresh. So any
    two of its marks will do, and each earlier event is matched once.
    """
    found, free = np.full(len(now), -1), np.ones(len(before), bool)
    sides = [_marks(now), _marks(before)]
    filled = [{key: (side[key] != "").to_numpy() for key in side} for side in sides]
    nameless = ~filled[1]["term"] & ~filled[1]["verbatim"]
    for marks in (
        ["sequence", "verbatim", "onset"],
        ["verbatim", "onset"],
        ["sequence", "verbatim"],
        ["sequence", "term", "onset"],
        ["term", "onset"],
        ["sequence", "term"],
        ["sequence", "onset"],
        ["onset"],
    ):
        # An onset alone says enough only of an event that had no name at all.
        unmatched = found < 0, free & nameless if marks == ["onset"] else free
        keys = ["id", *marks]
        usable = [
            rows & np.all([given[key] for key in keys], axis=0)
            for rows, given in zip(unmatched, filled, strict=True)
        ]
        if not all(rows.any() for rows in usable):
            continue
        left_now, left_before = (
            side[rows].assign(turn=side[rows].groupby(keys).cumcount())
            for side, rows in zip(sides, usable, strict=True)
        )
        pairs = left_now.merge(left_before, on=[*keys, "turn"])
        found[pairs["position_x"]], free[pairs["position_y"]] = pairs["position_y"], False
    return found


def _marks(events: pd.DataFrame) -> pd.DataFrame:
    columns = {name: _column(events, name) for name in ("id", "sequence", "verbatim")}
    return pd.DataFrame(columns).assign(
        term=events["term"].astype(object).where(events["coded"], ""),
        onset=events["onset"].fillna(np.inf),
        position=np.arange(len(events)),
    )


def _column(rows: pd.DataFrame, name: str) -> pd.Series:
    return rows[name].astype(object) if name in rows else pd.Series("", rows.index, object)
