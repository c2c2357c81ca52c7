"""Site files."""

from collections.abc import Mapping
from pathlib import Path
from typing import Annotated

import msgspec
from msgspec import Meta, Struct

from streamproc.errors import InputError

Latitude = Annotated[float, Meta(ge=-90, le=90)]
Longitude = Annotated[float, Meta(ge=-360, le=360)]
Altitude = Annotated[float, Meta(ge=-500, le=100_000)]
AngleSigma = Annotated[float, Meta(ge=1e-4, le=36_000)]
TimeSigma = Annotated[float, Meta(ge=0, le=3600)]

DEFAULT_SIGMA_ARCSEC = 2.0


class Site(Struct, frozen=True, forbid_unknown_fields=True):
    """A place on the WGS84 ellipsoid, and defaults for the detections made there."""

    lat_deg: Latitude
    lon_deg: Longitude
    alt_m: Altitude
    sigma_arcsec: AngleSigma | None = None
    sigma_time_s: TimeSigma | None = None
    astrometric: bool | None = None


Sites = Mapping[str, Site]


def load_sites(path: Path) -> Sites:
    try:
        tables = msgspec.toml.decode(path.read_text(encoding="utf-8-sig"))
    except (OSError, ValueError, msgspec.DecodeError) as error:
        raise InputError(f"{path}: cannot read the site file: {error}") from error
    sites = {}
    for name, table in tables.items():
        try:
            sites[name] = msgspec.convert(table, Site)
        except msgspec.ValidationError as error:
            raise InputError(f"{path}: site {name}: {error}") from error
    return sites
