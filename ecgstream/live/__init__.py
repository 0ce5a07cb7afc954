"""Runs a source through a pipeline, and tells listeners what comes of it."""
