"""The analysis of precipitation. docs/rain.md explains it."""
