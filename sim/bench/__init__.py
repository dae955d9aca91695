"""Simulators. Each drives a core in the same way and records its ports in every cycle."""
