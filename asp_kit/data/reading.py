"""The account of what was read, and the log in which it is gathered."""

from __future__ import annotations

from dataclasses import dataclass, field, replace

import numpy as np
from numpy.typing import NDArray

from asp_kit.data.formats.table import Column
from asp_kit.data.text import together


@dataclass(frozen=True)
class Remark:
    """A fact or a warning about what was read.

    Attributes:
        heading: The heading of a fact, or None for a warning.
        text: The statement itself.
        masked: Its wording when the arms are masked.
        covariate: The column, if this says how a covariate was read.
    """

    heading: str | None
    text: str
    masked: str
    covariate: str | None = None


@dataclass(frozen=True)
class Reading:
    """The account of what was read.

    Attributes:
        files: Each file's name, paired with its SHA-256.
        remarks: The facts and warnings that were met while reading.
    """

    files: tuple[tuple[str, str], ...]
    remarks: tuple[Remark, ...]

    def facts(self) -> list[tuple[str, str]]:
        """Return headings and statements: rows read and excluded, arms, codings and types."""
        return list(dict.fromkeys((one.heading, one.text) for one in self.remarks if one.heading))

    @property
    def warnings(self) -> tuple[str, ...]:
        """Sentences on whatever was questioned but not refused."""
        return tuple(dict.fromkeys(remark.text for remark in self.remarks if not remark.heading))

    def masked(self) -> Reading:
        """Return the same account without the arms' labels."""
        remarks = (replace(one, text=one.masked) for one in self.remarks)
        return Reading(self.files, tuple(remarks))


@dataclass
class Log:
    """Facts, warnings and faults met while reading, so that all faults are reported together."""

    remarks: list[Remark] = field(default_factory=list)
    faults: list[str] = field(default_factory=list)

    def fact(
        self, heading: str, text: str, masked: str | None = None, covariate: str | None = None
    ) -> None:
        """Record how something was read. Give `masked` if the text could name an arm."""
        self.remarks.append(Remark(heading, text, masked or text, covariate))

    def warn(self, text: str, masked: str | None = None) -> None:
        """Question something without refusing it."""
        self.remarks.append(Remark(None, text, masked or text))

    def refuse(
        self, column: Column, rows: NDArray[np.bool_], problem: str, show: bool = True
    ) -> None:
        """Record a fault if the mask picks any row."""
        if rows.any():
            self.faults.append(column.fault(rows, problem, show))

    def check(self) -> None:
        """Raise the faults so far, if there are any."""
        if self.faults:
            raise together(list(dict.fromkeys(self.faults)))
