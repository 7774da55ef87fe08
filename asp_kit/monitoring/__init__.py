"""From a trial and its plan to the result at each stage."""

from asp_kit.monitoring.efficacy.checks import ModelChecks, check_model
from asp_kit.monitoring.efficacy.comparison import Comparison, compare, compare_cut
from asp_kit.monitoring.efficacy.curves import Curves
from asp_kit.monitoring.forecasting import Forecast, forecast
from asp_kit.monitoring.harms.adverse_events import Safety, safety
from asp_kit.monitoring.look_result import Outlook, Stage
from asp_kit.monitoring.looks import monitor
from asp_kit.monitoring.stages import EndpointResult, Monitoring

__all__ = [
    "Comparison",
    "Curves",
    "EndpointResult",
    "Forecast",
    "ModelChecks",
    "Monitoring",
    "Outlook",
    "Safety",
    "Stage",
    "check_model",
    "compare",
    "compare_cut",
    "forecast",
    "monitor",
    "safety",
]
