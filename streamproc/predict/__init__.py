"""Follow-up: when a candidate passes over a site, where to point, and how wide to search."""

from streamproc.predict.forecast import forecast
from streamproc.predict.messages import Forecast, Request

__all__ = ["Forecast", "Request", "forecast"]
