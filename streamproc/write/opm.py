"""A candidate as a CCSDS Orbit Parameter Message: its state and covariance."""

import numpy as np

from solvers.constants import ARCSEC_RAD
from streamproc.candidate import Candidate
from streamproc.write.ccsds import keyword, opening

_AXES = ("X", "Y", "Z", "X_DOT", "Y_DOT", "Z_DOT")
_COVARIANCE_UNITS = ("km**2", "km**2/s", "km**2/s**2")
_OBLIQUITY_RAD = 84_381.448 * ARCSEC_RAD


def opm(candidate: Candidate) -> str:
    """In the GCRF; or about the Sun in the ICRF, as the standard has no ecliptic frame."""
    about_earth = candidate.frame == "GCRS"
    cos, sin = (1.0, 0.0) if about_earth else (np.cos(_OBLIQUITY_RAD), np.sin(_OBLIQUITY_RAD))
    turn = np.kron(np.eye(2), [[1, 0, 0], [0, cos, -sin], [0, sin, cos]])
    state = turn @ (candidate.position_km + candidate.velocity_km_s)

    lines = opening("OPM", candidate, *(("EARTH", "GCRF") if about_earth else ("SUN", "ICRF")))
    lines.append(keyword("EPOCH", candidate.epoch.removesuffix("Z")))
    lines += map(keyword, _AXES, state.tolist(), ["km"] * 3 + ["km/s"] * 3)
    if candidate.covariance is not None:
        covariance = (turn @ candidate.covariance @ turn.T).tolist()
        lines += [
            keyword(f"C{_AXES[i]}_{_AXES[j]}", covariance[i][j], _COVARIANCE_UNITS[i // 3 + j // 3])
            for i in range(6)
            for j in range(i + 1)
        ]
    return "\n".join(lines) + "\n"
