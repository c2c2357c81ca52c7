"""Bytes in, checked detections and rejects out."""

import sys
from collections.abc import Iterator
from contextlib import nullcontext
from pathlib import Path

from streamproc.errors import InputError
from streamproc.read.json_form import read_json
from streamproc.read.reading import Reading, ReadOptions


def read_message(data: bytes, source: str, options: ReadOptions) -> Reading:
    """One request body or Kafka message. Bad input becomes rejects, never an exception."""
    return read_json(data, source, options)


def read_file(path: Path, options: ReadOptions) -> Iterator[Reading]:
    """A file, or standard input for `-`, in pieces. Raises InputError if it cannot be opened."""
    try:
        with nullcontext(sys.stdin.buffer) if str(path) == "-" else path.open("rb") as file:
            line = 1
            while lines := file.readlines(1 << 21):
                yield read_json(b"".join(lines), str(path), options, line)
                line += len(lines)
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}") from error
