"""Runs a source through a pipeline, and keeps what a display or a recording needs."""
