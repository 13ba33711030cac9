"""Temperature and humidity: one at a time, after mass and wind, through the same stages."""
