"""What everything else stands on: errors, times, constants and the registry of variables."""
