"""Synthetic demo recordings, shipped as `ecgstream.recordings`."""
