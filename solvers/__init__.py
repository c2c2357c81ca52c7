"""Orbit mathematics on float arrays, in batches. Kilometres, seconds and radians throughout."""
