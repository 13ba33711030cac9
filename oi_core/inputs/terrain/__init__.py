"""Elevations: from the files that the settings name, from a model, or from the global model."""
