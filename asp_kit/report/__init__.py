"""Reports for a data and safety monitoring board.

`write_reports` makes them. The other names are for the notebooks that it runs.
"""

from asp_kit.report.closed import ClosedReport
from asp_kit.report.design import DesignReport
from asp_kit.report.drawing.blocks import Figure, Paragraph, Table
from asp_kit.report.issuing.build import Reports, write_reports
from asp_kit.report.issuing.execute import NOTEBOOKS
from asp_kit.report.open import OpenReport
from asp_kit.report.pooled import write_pooled

__all__ = [
    "NOTEBOOKS",
    "ClosedReport",
    "DesignReport",
    "Figure",
    "OpenReport",
    "Paragraph",
    "Reports",
    "Table",
    "write_pooled",
    "write_reports",
]
