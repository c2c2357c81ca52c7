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
    labelled: list[Detections] = []
    unlabelled: list[Detections] = []
    for reading in readings:
        named = np.not_equal(reading.detections.label, np.array(None))
        labelled.append(reading.detections if named.all() else reading.detections[named])
        if not named.all():
            unlabelled.append(reading.detections[~named])
        tally.skipped += reading.skipped
        for reject in reading.rejects:
            tally.rejected[reject.reason] += 1
            on_reject(reject)

    if pipeline.center == "sun":
        tally.skipped["no label"] += sum(map(len, unlabelled))
    elif unlabelled:
        labelled += _linked(_drained(unlabelled), tally)
    offered = sum(map(len, labelled))
    tracklets = pipeline.group(_drained(labelled))
    tally.detections = len(tracklets.detections)
    tally.skipped["repeated"] += offered - tally.detections
    tally.skipped = +tally.skipped  # without the reasons that never arose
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


def _drained(parts: list[Detections]) -> Detections:
    """The parts joined. The list is emptied, so that its copy of them does not outlive the call."""
    joined = Detections.join(parts)
    parts.clear()
    return joined


def _linked(unlabelled: Detections, tally: Tally) -> Iterator[Detections]:
    from streamproc.group import survey  # it needs SciPy, which is slow to import

    for site in sorted(set(unlabelled.site.tolist())):
        detections = unlabelled[unlabelled.site == site]
        state, linked, expired = survey.advance(None, detections, closing=True)
        expired += survey.waiting(state)
        tally.skipped["joined no track"] += expired
        tally.skipped["repeated"] += len(detections) - len(linked) - expired
        yield linked
