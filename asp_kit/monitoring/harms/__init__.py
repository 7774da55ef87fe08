"""What a board needs on safety: deaths and adverse events by a cut, and the harm alert.

`event_cut` and `mortality` decide what counts by a cut, and `adverse_events` makes the tables.
"""
