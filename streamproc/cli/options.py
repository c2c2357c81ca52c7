"""Options that several commands take."""

from collections.abc import Callable
from functools import wraps
from inspect import Parameter, signature
from pathlib import Path
from typing import Annotated, Any, Literal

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

_READING = {
    "sites": Sites,
    "site": Annotated[
        str | None, Option(envvar="STREAMPROC_SITE", help="The site of records that name none.")
    ],
    "ra_unit": Annotated[
        Literal["deg", "hours"] | None,
        Option(envvar="STREAMPROC_RA_UNIT", help="For a CSV whose RA column does not say."),
    ],
    "date_order": Annotated[
        Literal["dmy", "mdy"] | None,
        Option(envvar="STREAMPROC_DATE_ORDER", help="For a CSV with dates such as 01/02/2024."),
    ],
    "encoding": Annotated[
        str | None,
        Option(envvar="STREAMPROC_ENCODING", help="Code page of text that is not Unicode."),
    ],
}


def reads(command: Callable[..., None]) -> Callable[..., None]:
    """Give a command the reading options. It gets them in one parameter, `reading: "ReadOptions"`.

    Put that parameter before those with defaults, and import its type under TYPE_CHECKING.
    """

    @wraps(command)
    def with_reading(**given: Any) -> None:
        from streamproc.read import ReadOptions, load_sites

        chosen = {name: given.pop(name) for name in _READING}
        path = chosen.pop("sites")
        sites = load_sites(path, chosen["encoding"]) if path else {}
        command(reading=ReadOptions(sites, **chosen), **given)

    own = [each for each in signature(command).parameters.values() if each.name != "reading"]
    added = [
        Parameter(name, Parameter.KEYWORD_ONLY, default=None, annotation=annotation)
        for name, annotation in _READING.items()
    ]
    parameters = [each.replace(kind=Parameter.KEYWORD_ONLY) for each in own] + added
    with_reading.__signature__ = signature(command).replace(parameters=parameters)  # type: ignore[attr-defined]
    with_reading.__annotations__ = {each.name: each.annotation for each in parameters}
    return with_reading
