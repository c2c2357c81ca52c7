"""How kernels are compiled and where they are cached."""

import hashlib
import os
import re
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from numba.core.runtime import rtsys

F = TypeVar("F", bound=Callable[..., Any])

# NaN and infinity keep their meaning: a degenerate geometry yields them, and callers test for them.
_OPTIONS: dict[str, Any] = {"error_model": "numpy", "fastmath": {"contract", "arcp", "nsz"}}
_INTERNAL: dict[str, Any] = {"no_cpython_wrapper": True, "no_cfunc_wrapper": True, **_OPTIONS}
_QUICK_LOAD_VERSIONS = ("0.68.",)


def inline(function: F) -> F:
    """A small function that dissolves into the kernels that call it. Python cannot call it."""
    return cast(F, numba.njit(forceinline=True, **_INTERNAL)(function))


def routine(function: F) -> F:
    """A larger function that kernels call. Python cannot call it."""
    return cast(F, numba.njit(**_INTERNAL)(function))


def kernel(function: F) -> F:
    """An entry point from Python: cached on disk, and run without the interpreter lock."""
    # Numba notices edits to a kernel's own file only, so the folder is named after all it uses.
    config: Any = numba.config
    configured = config.CACHE_DIR
    digest = _source_digest(Path(function.__code__.co_filename))
    config.CACHE_DIR = str(Path(configured or _user_cache()) / digest)
    try:
        dispatcher = numba.njit(cache=True, nogil=True, **_OPTIONS)(function)
    finally:
        config.CACHE_DIR = configured
    if numba.__version__.startswith(_QUICK_LOAD_VERSIONS):
        _load_without_compiler(dispatcher)
    return cast(F, dispatcher)


def _load_without_compiler(dispatcher: Any) -> None:
    """Numba imports its whole compiler, and SciPy, before it reads its cache: a third of the time
    that `solve` takes to start. Cached code needs only the runtime. This reaches into Numba, so it
    is done only for versions that it is known to suit.
    """
    stored = dispatcher._cache

    def load_overload(signature: Any, context: Any) -> Any:
        rtsys.initialize(context)
        with stored._guard_against_spurious_io_errors():
            return stored._load_overload(signature, context)

    stored.load_overload = load_overload


def _user_cache() -> Path:
    home = os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")  # noqa: PTH111
    return Path(home) / "streamproc"


@cache
def _source_digest(path: Path) -> str:
    source = path.read_text(encoding="utf-8")
    imported = re.findall(r"^from solvers\.([\w.]+) import", source, re.MULTILINE)
    here = Path(__file__).parent
    parts = [_source_digest(here / f"{name.replace('.', '/')}.py") for name in imported]
    return hashlib.sha256("".join([source, *parts]).encode()).hexdigest()[:16]
