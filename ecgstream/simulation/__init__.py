"""Synthetic ECG with known beat times."""

from ecgstream.simulation.channel import Channel
from ecgstream.simulation.heart import DEMO, RHYTHMS, Simulation, Stretch, parse_script, simulate

__all__ = ["DEMO", "RHYTHMS", "Channel", "Simulation", "Stretch", "parse_script", "simulate"]
