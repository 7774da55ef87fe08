"""What a board needs on safety: the adverse events by a cut, and their tables."""
