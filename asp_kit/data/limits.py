"""The largest inputs accepted. Each lies well above what a trial brings."""

MAX_ROWS = 2_000_000
MAX_BYTES = 2_000_000_000
MAX_COEFFICIENTS = 200
MAX_LOOKS = 100
MAX_MAGNITUDE = 1e18
"""A larger number is a missing-value code or a mistake, and sums of its powers could overflow."""
