"""Figures. Each function draws onto the axes it is given."""
