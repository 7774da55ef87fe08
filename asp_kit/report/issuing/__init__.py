"""Run the notebooks, and keep the folder of what has been issued. Start with `build`."""
