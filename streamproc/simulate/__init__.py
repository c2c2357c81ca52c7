"""Seeded synthetic detections with their truth, for the demo, the tests and the benchmarks."""
