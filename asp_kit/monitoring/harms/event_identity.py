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
        nameless = (sides[1]["term"] == "") & (sides[1]["verbatim"] == "")
        left = sides[0][found < 0], sides[1][free & nameless if marks == ["onset"] else free]
        keys = ["id", *marks]
        left_now, left_before = (side[(side[keys] != "").all(axis=1)] for side in left)
        left_now, left_before = (
            side.assign(turn=side.groupby(keys).cumcount()) for side in (left_now, left_before)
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
