import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Argument, Option

from streamproc.cli import options

if TYPE_CHECKING:
    from streamproc.read import ReadOptions


@options.reads
def solve(
    files: Annotated[list[Path], Argument(help="Detections; - is standard input.")],
    reading: "ReadOptions",
    method: Annotated[
        str | None,
        Option(
            envvar="STREAMPROC_METHOD",
            help="One initial method alone: mossotti, gauss, circular or scan.",
        ),
    ] = None,
    refine: Annotated[
        bool, Option(envvar="STREAMPROC_REFINE", help="Fit the initial orbit to all detections.")
    ] = True,
    fast_gap_s: options.FastGap = options.FAST_GAP_S,
    slow_gap_s: options.SlowGap = options.SLOW_GAP_S,
    jobs: Annotated[
        int, Option(min=0, envvar="STREAMPROC_JOBS", help="Threads; 0 is one a core.")
    ] = 0,
) -> None:
    """Print each tracklet's orbit: a table on a terminal, JSON Lines in a pipe."""
    import msgspec

    from streamproc import batch
    from streamproc.candidate import Candidate
    from streamproc.cli.progress import COMPILING, counting, waiting
    from streamproc.group.labelled import Gaps
    from streamproc.pipeline import Pipeline
    from streamproc.read import closing_count, read_file

    pipeline = Pipeline(Gaps(fast_gap_s, slow_gap_s), method, refine, batch.MIN_DETECTIONS)
    readings = (part for path in files for part in read_file(path, reading))
    tracklets, tally = batch.gather(
        readings, pipeline, lambda reject: print(reject, file=sys.stderr)
    )
    with waiting(COMPILING):
        pipeline.warm_up()
    with counting("Solving", len(tracklets), len(tracklets) > 5000) as advance:
        for outcomes in batch.solve_all(tracklets, pipeline, jobs):
            candidates = [each for each in outcomes if isinstance(each, Candidate)]
            sys.stdout.buffer.write(msgspec.json.Encoder().encode_lines(candidates))
            for each in outcomes:
                if not isinstance(each, Candidate):
                    print(f"{each.tracklet}: {each.message}", file=sys.stderr)
            advance(len(outcomes))
    print(closing_count(tally.detections, tally.rejected, tally.skipped), file=sys.stderr)
