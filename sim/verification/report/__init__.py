"""Results as one self-contained HTML page."""

from renorm.sim.verification.report.page import Incident as Incident
from renorm.sim.verification.report.page import Row as Row
from renorm.sim.verification.report.page import write_report as write_report
from renorm.sim.verification.report.timing import Excerpt as Excerpt
