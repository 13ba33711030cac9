"""First guesses from the files of a forecast model."""
