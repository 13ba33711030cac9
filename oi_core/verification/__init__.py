"""Trials on a period, made in memory: withheld-station scores and fitted statistics."""
