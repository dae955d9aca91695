"""Weighing codes, models and precisions on a designer's data."""
