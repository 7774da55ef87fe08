"""One comparison of the arms: its estimate, curves, subgroups, checks and cautions."""
