"""When a candidate deserves an operator's attention."""

from streamproc.alerts.findings import Finding, assess
from streamproc.alerts.thresholds import Thresholds

__all__ = ["Finding", "Thresholds", "assess"]
