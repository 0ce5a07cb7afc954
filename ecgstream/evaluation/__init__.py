"""Scoring against annotated recordings, and latency benchmarks."""
