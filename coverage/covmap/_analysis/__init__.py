"""Answers that are built on the engine: predictions, coverage, plans and calibration."""
