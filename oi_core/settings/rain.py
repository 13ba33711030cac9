"""The constants of the analysis of precipitation."""

from oi_core.settings.base import FilePath, NotNegative, Section


class PrecipitationSettings(Section):
    """The table `[precipitation]`."""

    analyse: bool
    radar: FilePath | None = None
    earlier_hours: NotNegative
    use_terrain: bool
    check: bool
