"""The HTML report and the static map."""
