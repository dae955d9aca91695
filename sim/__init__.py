"""Stimulus, simulators and the scoreboard."""
