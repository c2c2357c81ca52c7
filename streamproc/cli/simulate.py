import sys
from pathlib import Path
from typing import Annotated

from typer import Option

from streamproc.errors import InputError


def simulate(
    objects: Annotated[int, Option(min=1, envvar="STREAMPROC_OBJECTS", help="How many.")] = 200,
    seed: Annotated[
        int, Option(min=0, envvar="STREAMPROC_SEED", help="Same seed, same night.")
    ] = 1,
    truth: Annotated[
        Path | None, Option(envvar="STREAMPROC_TRUTH", help="Write the true states to this file.")
    ] = None,
    survey: Annotated[
        bool,
        Option(
            "--survey",
            envvar="STREAMPROC_SURVEY",
            help="Unlabelled frames of one survey telescope, with stars and false detections.",
        ),
    ] = False,
) -> None:
    """Write a synthetic night of detections (LEO, MEO, GEO, transfer orbits) as JSON Lines."""
    import msgspec

    from streamproc.cli.progress import waiting
    from streamproc.simulate.night import night
    from streamproc.simulate.survey import survey_of
    from streamproc.write.detections import json_lines

    with waiting(f"Simulating {objects:,} objects"):
        simulation = survey_of(objects, seed) if survey else night(objects, seed)
    if truth:
        try:
            truth.write_bytes(msgspec.json.Encoder().encode_lines(simulation.truths))
        except OSError as error:
            raise InputError(f"{truth}: {error.strerror}") from error
    sys.stdout.buffer.write(json_lines(simulation.detections))
