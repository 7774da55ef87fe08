"""A blinded forecast of information. Read `model`, `accrual`, `expected`, `band`, `projection`."""

from asp_kit.monitoring.forecasting.result import Forecast, forecast

__all__ = ["Forecast", "forecast"]
