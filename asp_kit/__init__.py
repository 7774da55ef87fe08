"""Covariate-adjusted group sequential comparisons of survival."""

__version__ = "0.1.0"
