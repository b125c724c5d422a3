"""Accuracy, speed and memory, measured. Run them with `python -m benchmarks`."""
