"""What a board needs beside the endpoints: who the patients are, who left or died, and events."""

from asp_kit.data.conduct.deaths import Deaths, load_deaths
from asp_kit.data.conduct.details import Details, load_details
from asp_kit.data.conduct.events import AdverseEvents, load_events

__all__ = ["AdverseEvents", "Deaths", "Details", "load_deaths", "load_details", "load_events"]
