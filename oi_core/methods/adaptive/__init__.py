"""The method of the `standard` preset: error statistics that come from the data."""
