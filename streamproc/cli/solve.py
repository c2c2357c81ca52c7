import signal
import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Literal

from typer import Argument, Exit, Option

from streamproc.cli import options

if TYPE_CHECKING:
    from streamproc.read import ReadOptions


@options.with_groups(reading=options.read_options)
def solve(
    files: Annotated[
        list[Path], Argument(help="JSON, CSV, TDM, IOD, MPC or UDL; - is standard input.")
    ],
    reading: "ReadOptions",
    catalogue: options.Catalogue = None,
    form: Annotated[
        Literal["table", "jsonl", "json", "csv", "opm", "omm", "tle"] | None,
        Option("--format", envvar="STREAMPROC_FORMAT", case_sensitive=False, help="Of the output."),
    ] = None,
    out_dir: Annotated[
        Path | None,
        Option(envvar="STREAMPROC_OUT_DIR", help="Write each OPM, OMM or TLE to a file in here."),
    ] = None,
    center: Annotated[
        Literal["earth", "sun"],
        Option(envvar="STREAMPROC_CENTER", case_sensitive=False, help="What the objects orbit."),
    ] = "earth",
    method: Annotated[
        str | None,
        Option(
            envvar="STREAMPROC_METHOD",
            help="One initial method alone: mossotti, gauss, circular or scan;"
            " about the Sun, geocentric, topocentric or gauss.",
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
    from streamproc import batch
    from streamproc.cli.progress import COMPILING, counting, waiting
    from streamproc.group.labelled import Gaps
    from streamproc.pipeline import Pipeline
    from streamproc.write.account import Account
    from streamproc.write.output import Output

    if hasattr(signal, "SIGPIPE"):  # end as other tools do when `head` has seen enough
        signal.signal(signal.SIGPIPE, signal.SIG_DFL)
    chosen = form or ("table" if sys.stdout.isatty() else "jsonl")
    output = Output(sys.stdout.buffer, chosen, out_dir, center, matching=bool(catalogue))
    matcher = None
    if catalogue:
        from streamproc.match import CatalogueMatcher

        with waiting(f"Loading {catalogue}"):
            matcher = CatalogueMatcher(catalogue)
    gaps = Gaps(fast_gap_s, slow_gap_s)
    pipeline = Pipeline(gaps, method, refine, batch.MIN_DETECTIONS, matcher=matcher, center=center)

    account = Account(sys.stderr)
    tracklets, tally = batch.gather(account.read(files, reading), pipeline, account.reject)
    if len(tracklets):
        with waiting(COMPILING):
            pipeline.warm_up()
    watched = len(tracklets) > 5000 and not sys.stdout.isatty()  # else the rows show the progress
    with counting("Solving", len(tracklets), watched) as advance:
        for outcomes in batch.solve_all(tracklets, pipeline, jobs):
            account.unwritten(output.write(account.candidates(outcomes)))
            advance(len(outcomes))
    raise Exit(account.close(tally.detections, tally.rejected, tally.skipped))
