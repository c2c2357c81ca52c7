"""Telescope detections in, orbit candidates out."""
