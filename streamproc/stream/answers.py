"""The bodies of HTTP answers."""

from typing import Any

import msgspec
from aiohttp import web
from msgspec import Struct


class Receipt(Struct):
    accepted: int  # detections that are now safe
    rejected: int  # records that are now in the rejects stream
    skipped: dict[str, int]  # records that hold no detection, by reason
    rejects: list[dict[str, Any]]  # the first of them


def answer(body: object, status: int = 200) -> web.Response:
    encoded = body if isinstance(body, bytes) else msgspec.json.encode(body)
    return web.Response(body=encoded, status=status, content_type="application/json")


def refusal(status: int, message: str) -> web.Response:
    response = answer({"error": message}, status)
    if status in (429, 503):
        response.headers["Retry-After"] = "1"
    return response
