"""Antenna pattern files: MSI/Planet, Radio Mobile and SPLAT!."""

from covmap._readers.patterns.load import read_pattern

__all__ = ["read_pattern"]
