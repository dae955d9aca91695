"""Results as one self-contained HTML page."""

from renorm.sim.report.page import Incident, Row, write_report
from renorm.sim.report.timing import Excerpt

__all__ = ["Excerpt", "Incident", "Row", "write_report"]
