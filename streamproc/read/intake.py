"""One input, fed block by block: unpack it, recognise its format, and parse what is whole."""

import re

from streamproc.read.json_form import JsonParser
from streamproc.read.reading import ReadOptions
from streamproc.read.records import Batch, Parser
from streamproc.read.text import GZIP_MAGIC, Gunzip, Transcoder
from streamproc.reject import RecordError

HEAD_BYTES = 1 << 18  # the format must show within these
_MAX_FILE_RATIO = 200  # detections shrink some 5 to 30 times, a gzip bomb 1,000 times
_MAX_UNREADABLE = 10_000
_MARK_BYTES = 4


class Intake:
    def __init__(self, source: str, options: ReadOptions, message: bool = False) -> None:
        """A message comes from the network, and is held to tighter limits than a file."""
        self.ended = False
        self._source, self._options, self._message = source, options, message
        self._gunzip: Gunzip | None = None
        self._transcoder = Transcoder(source, options.encoding, strict_json=message)
        self._parser: Parser | None = None
        self._first: bytes | None = b""  # held until there is enough to tell gzip or UTF-16 by
        self._text = b""
        self._line = 1
        self._unreadable = 0

    def feed(self, data: bytes, final: bool, batch: Batch) -> None:
        if self.ended:
            return
        if self._first is not None:
            data = self._first = self._first + data
            if len(data) < _MARK_BYTES and not final:
                return
            self._first = None
            if data.startswith(GZIP_MAGIC):
                self._gunzip = Gunzip(0 if self._message else _MAX_FILE_RATIO)
        try:
            for block in self._gunzip.expand(data, final) if self._gunzip else [data]:
                if block:
                    self._parse(block, False, batch)
            if final:
                self._parse(b"", True, batch)
        except RecordError as error:
            batch.reject(error.reason, str(error), (self._source, self._line, self._text))
            final = True
        self.ended = final

    def _parse(self, block: bytes, final: bool, batch: Batch) -> None:
        self._text += self._transcoder.utf8(block, final)
        if self._parser is None:
            self._parser = self._recognise(final)
            if self._parser is None:
                return
        before = len(batch.rejects)
        used = self._parser.parse(self._text, self._line, final, batch)
        self._line += self._text.count(b"\n", 0, used)
        self._text = self._text[used:]
        self._unreadable += len(batch.rejects) - before
        if self._message and self._unreadable > _MAX_UNREADABLE and not final:
            raise RecordError(
                "too_large", f"over {_MAX_UNREADABLE:,} records are unreadable; the rest is refused"
            )

    def _recognise(self, final: bool) -> Parser | None:
        head = self._text[:HEAD_BYTES]
        if re.match(rb'\s*+\[?\s*+\{\s*+"', head):
            return JsonParser(self._source)
        if not final and len(head) < HEAD_BYTES:
            return None
        if re.search(rb'\A\s*+[\[{]|\{\s*+"', head):
            return JsonParser(self._source)
        raise RecordError(
            "unknown_format",
            "not JSON, CSV with time and angle columns, a CCSDS TDM, IOD or MPC lines"
            if head.strip()
            else "it is empty",
        )
