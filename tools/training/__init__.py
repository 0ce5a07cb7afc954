"""Builds the networks in ecgstream/learned. Run through tools/train.py."""
