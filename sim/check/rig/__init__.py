"""A foreign core, built and driven in a simulator."""
