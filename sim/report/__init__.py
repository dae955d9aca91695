"""Results as one self-contained HTML page."""

from renorm.sim.report.page import Incident as Incident
from renorm.sim.report.page import Row as Row
from renorm.sim.report.page import write_report as write_report
from renorm.sim.report.timing import Excerpt as Excerpt
