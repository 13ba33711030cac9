"""The precipitation of a cycle's interval, from the files of a radar or a forecast model."""
