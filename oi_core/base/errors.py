"""Exceptions whose message is meant for the user."""


class OicycleError(Exception):
    """A mistake in the settings, arguments or files, which trying again will not mend."""


class DamagedCycleError(OicycleError):
    """A published cycle cannot be read back as it was written."""


class StoreBusyError(OicycleError):
    """Another process is writing to the store."""


class NothingToAnalyseError(OicycleError):
    """A cycle has neither usable observations nor a first guess."""
