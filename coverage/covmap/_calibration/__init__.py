"""Fitting a base model to drive tests, and evaluating the fit on maps."""
