"""What every reader takes and gives."""

from collections import Counter
from dataclasses import dataclass, field

from streamproc.detections import Detections
from streamproc.read.sites import Sites
from streamproc.reject import Reject


@dataclass(frozen=True, slots=True)
class ReadOptions:
    sites: Sites = field(default_factory=dict)


@dataclass(frozen=True, slots=True)
class Reading:
    """Each record of the input is a detection, a reject, or counted as skipped with a reason."""

    detections: Detections
    rejects: list[Reject] = field(default_factory=list)
    skipped: Counter[str] = field(default_factory=Counter)
