"""Amaranth cores and their stages. No file access, no simulator."""
