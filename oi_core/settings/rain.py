"""The constants of the analyses of precipitation and gusts."""

from oi_core.settings.base import FilePath, Section


class PrecipitationSettings(Section):
    """The table `[precipitation]`."""

    analyse: bool
    radar: FilePath | None = None


class GustSettings(Section):
    """The table `[gust]`."""

    analyse: bool
