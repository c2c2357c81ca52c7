"""Tracklets as the arrays that the solvers take."""

from typing import NamedTuple

import numpy as np

from solvers import arc
from solvers.constants import (
    ARCSEC_RAD,
    EARTH_J2,
    EARTH_MU_KM3_S2,
    EARTH_RADIUS_KM,
    EARTH_SPIN_RAD_S,
)
from solvers.dynamics import Body
from solvers.vectors import Floats
from streamproc import times
from streamproc.group.tracklets import Tracklets
from streamproc.observer import locate, with_aberration

EARTH = Body(EARTH_MU_KM3_S2, EARTH_RADIUS_KM, EARTH_J2, (0.0, 0.0, 1.0), EARTH_SPIN_RAD_S)


class Arcs(NamedTuple):
    rows: Floats  # a row a detection, with the columns of solvers.arc
    axes: Floats  # the body's axis at each tracklet
    body: Body


def arcs_about_earth(tracklets: Tracklets) -> Arcs:
    measured = tracklets.detections.measured
    observers = locate(*(measured[name] for name in ("tai_us", "lat_deg", "lon_deg", "alt_m")))
    directions = tracklets.detections.directions()
    astrometric = measured["astrometric"]
    if astrometric.any():
        velocity_km_s = observers.earth_velocity_km_s[astrometric]
        directions[astrometric] = with_aberration(directions[astrometric], velocity_km_s)
    height_km = np.einsum("ij,ij->i", observers.position_km, observers.axis)
    q_perp_km = observers.position_km - height_km[:, None] * observers.axis
    rows = arc_rows(
        tracklets, directions, observers.position_km, observers.velocity_km_s, q_perp_km
    )
    return Arcs(rows, observers.axis[tracklets.bounds[:-1]], EARTH)


def arc_rows(
    tracklets: Tracklets,
    directions: Floats,
    observer_km: Floats,
    velocity_km_s: Floats,
    reference_km: Floats,
) -> Floats:
    measured = tracklets.detections.measured
    rows = np.empty((len(measured), arc.COLUMNS))
    epochs_us = np.repeat(tracklets.epochs_tai_us, tracklets.sizes)
    rows[:, arc.TIME] = (measured["tai_us"] - epochs_us) / times.SECOND_US
    for column, vectors in (
        (arc.DIRECTION, directions),
        (arc.OBSERVER, observer_km),
        (arc.OBSERVER_VELOCITY, velocity_km_s),
        (arc.REFERENCE, reference_km),
    ):
        rows[:, column : column + 3] = vectors
    rows[:, arc.SIGMA] = measured["sigma_arcsec"] * ARCSEC_RAD
    rows[:, arc.SIGMA_TIME] = measured["sigma_time_s"]
    # To about 100 m, so that a site which reports a fresh satellite fix each time stays one site.
    rows[:, arc.SITE] = np.rint(measured["lat_deg"] * 1e3) * 1e6 + np.rint(
        measured["lon_deg"] * 1e3
    )
    return rows
