"""A data frame saved by R. Each column is converted alone, so one that is odd stops no other."""

import warnings
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from asp_kit.data.formats.packages import extra_module
from asp_kit.data.formats.table import (
    UNREADABLE,
    Column,
    DataTable,
    Wanted,
    as_text,
    wanted_positions,
)
from asp_kit.data.formats.workbooks import SeveralSheetsError
from asp_kit.data.text import fold, tidy
from asp_kit.errors import InputError

_DAY = 86_400
_SECONDS = {"secs": 1, "mins": 60, "hours": 3600, "days": _DAY, "weeks": 7 * _DAY}


def read_r(path: Path, wanted: Wanted, name: object) -> DataTable:
    """Read it through the `r` extra. `name` picks one of a workspace's several data frames."""
    rdata = extra_module("rdata", "r", path)
    with warnings.catch_warnings():
        warnings.simplefilter(
            "ignore"
        )  # It warns of each class, such as a tibble's, that it passes.
        try:
            parsed = rdata.parser.parse_file(path)
            reader = _Reader(rdata, parsed.extra.encoding)
            frames = reader.frames(parsed.object)
        except Exception as error:  # The parser has no one kind of error for a damaged file.
            raise InputError(
                f"{path.name} cannot be read as R data ({error}). Save the data frame alone with "
                "saveRDS, without any column of raw bytes or functions."
            ) from None
        if name is not None and len(frames) > 1:
            frames = {
                k: one for k, one in frames.items() if fold(k) == fold(as_text(name))
            } or frames
        if not frames:
            raise InputError(f"{path.name} holds no data frame. Save one with saveRDS.")
        if len(frames) > 1:
            raise SeveralSheetsError(path.name, list(frames), "data frames")
        return reader.table(path.name, frames.popitem()[1], wanted)


class _Reader:
    def __init__(self, rdata: Any, encoding: str | None) -> None:
        self._convert = rdata.conversion.SimpleConverter(
            {key: rdata.conversion.DEFAULT_CLASS_MAP[key] for key in ("factor", "ordered")},
            default_encoding=encoding,
        ).convert
        self._form = "R data"

    def _pairs(self, node: Any) -> Iterator[tuple[str, Any]]:
        """The named members of a pairlist, which is what a workspace and attributes are."""
        while node is not None and node.info.type.name == "LIST":
            yield str(self._convert(node.tag.referenced_object or node.tag)), node.value[0]
            node = node.value[1]

    def _attributes(self, node: Any, *names: str) -> dict[str, Any]:
        # A vector in compact form has its attributes third among its parts.
        found = node.value[2] if node.info.type.name == "ALTREP" else node.attributes
        return {key: one for key, one in self._pairs(found) if key in names}

    def _plain(self, node: Any) -> Any:
        return np.ma.asarray(self._convert(node)).tolist()

    def _texts(self, node: Any, name: str) -> list[str]:
        found = self._attributes(node, name)
        return [str(one) for one in self._plain(found[name])] if found else []

    def frames(self, top: Any) -> dict[str, Any]:
        """The data frames in a workspace or a list, or the one that was saved alone."""
        members = dict(self._pairs(top)) or {"": top}
        if top.info.type.name == "VEC" and "data.frame" not in self._texts(top, "class"):
            members = dict(zip(self._texts(top, "names"), top.value, strict=False))
        return {
            name: one
            for name, one in members.items()
            if one.info.type.name == "VEC" and "data.frame" in self._texts(one, "class")
        }

    def table(self, source: str, frame: Any, wanted: Wanted) -> DataTable:
        """The wanted columns of one of them."""
        header = [tidy(name) for name in self._texts(frame, "names")]
        names = self._plain(self._attributes(frame, "row.names")["row.names"])
        size = abs(names[1]) if len(names) == 2 and names[0] is None else len(names)
        rows, columns = pd.RangeIndex(1, size + 1), {}
        for k in wanted_positions(header, wanted):
            node = frame.value[k]
            try:
                cells, labels = self._cells(node).set_axis(rows), self._labels(node)
            except Exception:  # Any object at all can be a column.
                cells, labels = pd.Series(UNREADABLE, rows), {}
            label = tidy("".join(self._texts(node, "label")[:1]))
            columns[k] = Column(source, header[k], cells, labels, label=label)
        return DataTable(source, header, columns, size, self._form)

    def _labels(self, node: Any) -> dict[Any, str]:
        """The words for a column's codes, as the haven package keeps them."""
        if not (found := self._attributes(node, "labels")):
            return {}
        return dict(
            zip(self._plain(found["labels"]), self._texts(found["labels"], "names"), strict=True)
        )

    def _cells(self, node: Any) -> pd.Series:
        classes, values = self._texts(node, "class"), self._convert(node)
        if isinstance(values, pd.Categorical):
            return pd.Series(values)
        if isinstance(values, list | dict):
            raise TypeError("a list")
        cells = pd.Series(np.ravel(np.array(self._plain(node), object))).infer_objects()
        missing = {
            k: self._plain(v) for k, v in self._attributes(node, "na_values", "na_range").items()
        }
        cells = cells.mask(cells.isin(missing.get("na_values", ())))
        if "na_range" in missing:
            cells = cells.mask(cells.between(*missing["na_range"]))
        if "difftime" in classes:
            return pd.to_timedelta(
                cells.astype(float) * _SECONDS[self._texts(node, "units")[0]], "s"
            )
        if "Date" in classes:
            return _moments(cells.astype(float) * _DAY)
        if "POSIXct" in classes:
            return self._local(cells.astype(float), "".join(self._texts(node, "tzone")[:1]))
        return cells

    def _local(self, seconds: pd.Series, zone: str) -> pd.Series:
        """Times as their writer saw them. Without a zone, R saves only the moment in UTC."""
        if zone:
            return _moments(seconds).dt.tz_localize("UTC").dt.tz_convert(zone).dt.tz_localize(None)
        hours = seconds.dropna() % _DAY / 3600
        ahead = (24 - hours) % 24  # of UTC, if each is a midnight
        if (
            len(hours)
            and (hours % 0.25 == 0).all()
            and 0 < ahead.max() <= 13
            and np.ptp(ahead) <= 1
            and not (hours == 12).all()
        ):
            self._form = "R data, with times that have no zone taken as midnights east of Greenwich"
            return _moments(np.ceil(seconds / _DAY) * _DAY)
        if hours.any():
            self._form = "R data, with times that have no zone taken as UTC"
        return _moments(seconds)


def _moments(seconds: Any) -> pd.Series:
    """From 1970. One that no calendar holds is missing."""
    seconds = seconds.where(seconds.between(-62e9, 253.5e9))
    return pd.Series(np.floor(seconds).to_numpy().astype("datetime64[s]"))
