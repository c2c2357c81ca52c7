"""Telescope detections in, orbit candidates out.

The names in `__all__` are the Python API (docs/python.md). Every module below is private.
"""

from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from streamproc.api import Candidate, InputError, Reject, Solution, Unsolved, solve

__all__ = ["Candidate", "InputError", "Reject", "Solution", "Unsolved", "solve"]


def __getattr__(name: str) -> object:
    """Import on first use, so that the command line starts without Numba."""
    if name not in __all__:
        raise AttributeError(f"module 'streamproc' has no attribute {name!r}")
    from streamproc import api

    return getattr(api, name)
