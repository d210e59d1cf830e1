"""Warranty analysis: from a Nevada chart, or shipments and dated claims, to a forecast of returns and their cost."""

from .chart import Chart
from .claims import read_claims
from .forecasts import BackTest, Forecast
from .layouts import read_chart
from .models import WarrantyModel, fit, posterior

__all__ = ["BackTest", "Chart", "Forecast", "WarrantyModel", "fit", "posterior", "read_chart", "read_claims"]
