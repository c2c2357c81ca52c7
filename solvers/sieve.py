"""Which of many Kepler orbits can lie on a line of sight: by plane first, then by phase."""

from math import cos, sin, sqrt

import numpy as np
from numpy.typing import NDArray

from solvers.compiled import inline, kernel
from solvers.vectors import Floats, Integers, Vector, along, cross, dot, mix, row, sub

# A table of orbits has these rows and a column an orbit, so that the planes are read in vectors.
POLE = 0  # three rows: the unit normal of the plane
PERIGEE = 3  # three rows: the unit vector towards it
LOWEST2, HIGHEST2 = 6, 7  # km²: the squared radii between which the object stays
A, E, MEAN_ANOMALY, MEAN_MOTION = 8, 9, 10, 11  # km, 1, rad at time 0, rad/s
WIDTH = 12  # km: how far from this ellipse the object may be
SLACK = 13  # s: and how early or late on it
ROWS = 14

Table = NDArray[np.float32]


def orbit_table(states: Floats, mu: float, width_km: Floats, slack_s: Floats) -> Table:
    """From states (n, 6) at time 0. An open orbit, or NaN, lies on no line of sight."""
    r, v = np.ascontiguousarray(states.T).reshape(2, 3, -1)
    radius, c = np.sqrt((r * r).sum(axis=0)), np.cross(r, v, axis=0)
    pole = c / np.sqrt((c * c).sum(axis=0))
    a = 1 / (2 / radius - (v * v).sum(axis=0) / mu)
    e_cos, e_sin = 1 - radius / a, (r * v).sum(axis=0) / np.sqrt(mu * a)
    e, anomaly = np.hypot(e_cos, e_sin), np.arctan2(e_sin, e_cos)
    perigee = np.cos(anomaly) / radius * r - np.sqrt(a / mu) * np.sin(anomaly) * v
    shell2 = np.maximum(a * (1 - e) - width_km, 0) ** 2, (a * (1 + e) + width_km) ** 2
    phase = anomaly - e_sin, np.sqrt(mu / a**3)
    return np.array([*pole, *perigee, *shell2, a, e, *phase, width_km, slack_s], np.float32)


@kernel
def sieve(table: Table, times_s: Floats, observers_km: Floats, directions: Floats) -> Integers:
    """Pairs of a line of sight and an orbit that may be on it, shape (n, 2), in order."""
    pairs, count = np.empty((16 * len(times_s), 2), np.int64), 0
    near = np.empty(table.shape[1], np.bool_)
    for sight in range(len(times_s)):
        q, u = row(observers_km, sight), row(directions, sight)
        _near_planes(table, q, u, near)
        for orbit in range(len(near)):
            if near[orbit] and _in_phase(table, orbit, times_s[sight], q, u):
                if count == len(pairs):
                    pairs = np.concatenate((pairs, pairs))
                pairs[count, 0], pairs[count, 1] = sight, orbit
                count += 1
    return pairs[:count]


@inline
def _near_planes(table: Table, q: Vector, u: Vector, near: NDArray[np.bool_]) -> None:
    """Whether the ray, while it is within each orbit's shell, comes close to its plane."""
    single = np.float32  # twice as many to a vector instruction
    ahead, aside2 = single(dot(q, u)), single(dot(q, q) - dot(q, u) ** 2)
    qx, qy, qz = single(q[0]), single(q[1]), single(q[2])
    ux, uy, uz = single(u[0]), single(u[1]), single(u[2])
    for k in range(len(near)):
        x, y, z = table[POLE, k], table[POLE + 1, k], table[POLE + 2, k]
        height, climb = x * qx + y * qy + z * qz, x * ux + y * uy + z * uz
        entering = height + climb * (np.sqrt(max(table[LOWEST2, k] - aside2, single(0))) - ahead)
        leaving = height + climb * (np.sqrt(max(table[HIGHEST2, k] - aside2, single(0))) - ahead)
        width = table[WIDTH, k]
        near[k] = (min(entering, leaving) < width) & (max(entering, leaving) > -width)


@inline
def _in_phase(table: Table, k: int, t: float, q: Vector, u: Vector) -> bool:
    """Whether the object comes close to the ray within its slack of time t."""
    width, slack, early = table[WIDTH, k], table[SLACK, k], 0.0
    for _ in range(2):
        r, v = _kepler(table, k, t + early)
        sight = sub(r, q)
        miss, drift = along(sight, -dot(sight, u), u), along(v, -dot(v, u), u)
        if not sqrt(dot(miss, miss)) < width + 2 * slack * sqrt(dot(v, v)):
            return False
        change = min(max(early - dot(miss, drift) / dot(drift, drift), -slack), slack) - early
        miss, early = along(miss, change, drift), early + change
    return dot(miss, miss) < width * width and dot(sight, u) > -width


@inline
def _kepler(table: Table, k: int, t: float) -> tuple[Vector, Vector]:
    a, e, motion = float(table[A, k]), float(table[E, k]), float(table[MEAN_MOTION, k])
    mean = table[MEAN_ANOMALY, k] + motion * t
    anomaly = mean if e < 0.5 else mean + 0.85 * e * np.sign(sin(mean))  # Danby's start
    cosine = sine = 0.0
    for _ in range(12):
        cosine, sine = cos(anomaly), sin(anomaly)
        change = (mean - anomaly + e * sine) / (1 - e * cosine)
        if abs(change) < 1e-4:
            break
        anomaly += change
    perigee = _column(table, PERIGEE, k)
    onward = cross(_column(table, POLE, k), perigee)
    b, rate = a * sqrt(1 - e * e), motion / (1 - e * cosine)
    return (
        mix(a * (cosine - e), perigee, b * sine, onward),
        mix(-a * sine * rate, perigee, b * cosine * rate, onward),
    )


@inline
def _column(table: Table, first: int, k: int) -> Vector:
    return float(table[first, k]), float(table[first + 1, k]), float(table[first + 2, k])
