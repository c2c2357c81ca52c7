"""Which catalogued object a tracklet is."""

from streamproc.match.matcher import CatalogueMatcher

__all__ = ["CatalogueMatcher"]
