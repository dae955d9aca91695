"""Drafting a core's description, and trying the usual conventions on one that fails."""
