"""The pipeline over files: read them all, group, then solve on every core."""

import os
from collections import Counter, deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from dataclasses import dataclass, field

import numpy as np

from streamproc.detections import Detections
from streamproc.group.tracklets import Tracklets
from streamproc.orbits.candidates import Outcome
from streamproc.pipeline import Pipeline
from streamproc.read.reading import Reading
from streamproc.reject import Reject

MIN_DETECTIONS = 3  # a file is complete, so there is no fourth detection to wait for
_CHUNK_DETECTIONS = 5000


@dataclass(slots=True)
class Tally:
    """What became of the input. The counters are by reason."""

    detections: int = 0
    rejected: Counter[str] = field(default_factory=Counter)
    skipped: Counter[str] = field(default_factory=Counter)


def gather(
    readings: Iterable[Reading], pipeline: Pipeline, on_reject: Callable[[Reject], None]
) -> tuple[Tracklets, Tally]:
    tally = Tally()
    tracklets = pipeline.group(_labelled(_joined(readings, tally, on_reject), tally))
    tally.skipped["repeated"] += tally.detections - len(tracklets.detections)
    tally.detections = len(tracklets.detections)
    return tracklets, tally


def solve_all(tracklets: Tracklets, pipeline: Pipeline, jobs: int = 0) -> Iterator[list[Outcome]]:
    """Outcomes in order, a chunk at a time, on `jobs` threads: by default one a core."""
    jobs = jobs or os.cpu_count() or 1
    cuts = np.flatnonzero(np.diff(tracklets.bounds[:-1] // _CHUNK_DETECTIONS)) + 1
    with ThreadPoolExecutor(jobs) as pool:
        pending: deque[Future[list[Outcome]]] = deque()
        for chunk in np.split(np.arange(len(tracklets)), cuts):
            pending.append(pool.submit(pipeline.solve, tracklets[chunk]))
            if len(pending) > jobs:  # results wait here, so memory stays level
                yield pending.popleft().result()
        while pending:
            yield pending.popleft().result()


def _joined(
    readings: Iterable[Reading], tally: Tally, on_reject: Callable[[Reject], None]
) -> Detections:
    parts = []
    for reading in readings:
        parts.append(reading.detections)
        tally.skipped += reading.skipped
        for reject in reading.rejects:
            tally.rejected[reject.reason] += 1
            on_reject(reject)
    return Detections.join(parts)


def _labelled(detections: Detections, tally: Tally) -> Detections:
    labelled = np.not_equal(detections.label, np.array(None))
    tally.detections = int(labelled.sum())
    tally.skipped["no label"] += len(detections) - tally.detections
    return detections if labelled.all() else detections[labelled]
