"""Input that could not be used."""

from msgspec import Struct


class Reject(Struct, gc=False, frozen=True):
    reason: str  # one of a small fixed set in snake_case, fit to be a metric's label
    message: str  # the cause in words, and the remedy where there is one
    text: str  # the input as it came
    source: str  # a file name, "http", or a Kafka partition and offset
    line: int | None = None

    def __str__(self) -> str:
        place = self.source if self.line is None else f"{self.source}:{self.line}"
        return f"{place}: {self.message}"
