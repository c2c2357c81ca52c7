"""Options that several commands take."""

from pathlib import Path
from typing import Annotated

from typer import Option

Sites = Annotated[
    Path | None,
    Option(envvar="STREAMPROC_SITES", help="Site file: TOML, or a COSPAR sites.txt."),
]
Catalogue = Annotated[
    Path | None,
    Option(envvar="STREAMPROC_CATALOGUE", help="TLE or OMM file to match candidates against."),
]
FastGap = Annotated[
    float,
    Option(envvar="STREAMPROC_FAST_GAP_S", help="Silence that ends a fast mover's tracklet."),
]
SlowGap = Annotated[
    float,
    Option(envvar="STREAMPROC_SLOW_GAP_S", help="Silence that ends a slow mover's tracklet."),
]

FAST_GAP_S = 600.0
SLOW_GAP_S = 14_400.0
