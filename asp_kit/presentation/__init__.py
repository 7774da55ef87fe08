"""Tables, plots, widgets, reports and the command line. Nothing here computes a statistic."""
