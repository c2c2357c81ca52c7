"""The project's own JSON form."""

import msgspec
from msgspec import Struct

from streamproc import times
from streamproc.detections import Detections
from streamproc.read.reading import Reading, ReadOptions
from streamproc.read.sites import DEFAULT_SIGMA_ARCSEC
from streamproc.reject import Reject


class _Message(Struct, gc=False):
    time: str
    ra_deg: float
    dec_deg: float
    site: str
    lat_deg: float
    lon_deg: float
    alt_m: float
    object: str | None = None
    id: str | None = None
    sigma_arcsec: float = DEFAULT_SIGMA_ARCSEC
    sigma_time_s: float = 0.0
    astrometric: bool = False


def read_json(data: bytes, source: str, options: ReadOptions, first_line: int = 1) -> Reading:
    messages, rejects = [], []
    for number, line in enumerate(data.splitlines(), first_line):
        try:
            messages.append(msgspec.json.decode(line, type=_Message))
        except msgspec.DecodeError as error:
            rejects.append(
                Reject("bad_json", str(error), line.decode(errors="replace"), source, number)
            )
    names = (
        "ra_deg",
        "dec_deg",
        "lat_deg",
        "lon_deg",
        "alt_m",
        "sigma_arcsec",
        "sigma_time_s",
        "astrometric",
    )
    detections = Detections.of(
        [m.object for m in messages],
        [m.site for m in messages],
        [m.id for m in messages],
        tai_us=[times.parse(m.time) for m in messages],
        **{name: [getattr(m, name) for m in messages] for name in names},
    )
    return Reading(detections, rejects)
