"""The elements of BUFR table B that are read, by ecCodes' names. Their units are SI.

Where a tuple holds several names for one thing, the first with a value is taken.
"""

from enum import IntEnum
from math import isnan, nan
from typing import Any

Subset = list[tuple[str, Any]]  # names and values in the message's order; a name may come again
Elements = dict[str, Any]  # one value for each name


class Category(IntEnum):
    """The data categories of table A that are read."""

    LAND_SURFACE = 0
    SEA_SURFACE = 1
    SOUNDING = 2
    AIRCRAFT = 4
    SATELLITE_WIND = 5
    OCEAN = 31


SURFACE_CATEGORIES = (Category.LAND_SURFACE, Category.SEA_SURFACE, Category.OCEAN)

WIGOS_NUMBERS = ("wigosIdentifierSeries", "wigosIssuerOfIdentifier", "wigosIssueNumber")
STATION_NAMES = (
    "shipOrMobileLandStationIdentifier",
    "buoyOrPlatformIdentifier",
    "marineObservingPlatformIdentifier",
    "stationaryBuoyPlatformIdentifierEGCManBuoys",
    "aircraftRegistrationNumberOrOtherIdentification",
    "aircraftFlightNumber",
    "shortStationName",
    "icaoLocationIndicator",
    "nationalStationNumber",
    "stationOrSiteName",
)
ELEVATIONS = ("heightOfStationGroundAboveMeanSeaLevel", "heightOfStation")
BAROMETER_ELEVATION = "heightOfBarometerAboveMeanSeaLevel"
STATION_PRESSURE = "nonCoordinatePressure"  # at the barometer
HEIGHTS = ("nonCoordinateGeopotentialHeight", "geopotentialHeight")
GEOPOTENTIALS = ("nonCoordinateGeopotential", "geopotential")
SENSOR_HEIGHT = "heightOfSensorAboveLocalGroundOrDeckOfMarinePlatform"
TEMPERATURES = ("airTemperatureAt2M", "airTemperature")
DEW_POINTS = ("dewpointTemperatureAt2M", "dewpointTemperature")
WIND_DIRECTIONS = ("windDirectionAt10M", "windDirection")
WIND_SPEEDS = ("windSpeedAt10M", "windSpeed")
QUALITY = "percentConfidence"  # an attribute of a satellite's wind speed
GUST = "maximumWindGustSpeed"  # 011041
RAIN = "totalPrecipitationOrTotalWaterEquivalent"  # 013011
RAIN_OF_HOURS = {  # 013019 to 013023
    "totalPrecipitationPast1Hour": 1,
    "totalPrecipitationPast3Hours": 3,
    "totalPrecipitationPast6Hours": 6,
    "totalPrecipitationPast12Hours": 12,
    "totalPrecipitationPast24Hours": 24,
}
PERIOD = "timePeriod"  # in a subset it is in minutes, whichever unit the message has
# Our own name for the second of two periods in a row, which say from when until when.
PERIOD_END = "timePeriodEnd"
TIME_STEPS = ("timeIncrement", "shortTimeIncrement")  # a series of earlier values follows

# No other element is taken out of a message.
ELEMENTS = {
    # Who
    "blockNumber",
    "stationNumber",
    *WIGOS_NUMBERS,
    "wigosLocalIdentifierCharacter",
    *STATION_NAMES,
    "satelliteIdentifier",
    # When
    "year",
    "month",
    "day",
    "hour",
    "minute",
    # Where
    "latitude",
    "longitude",
    *ELEVATIONS,
    BAROMETER_ELEVATION,
    SENSOR_HEIGHT,
    "pressure",
    "height",
    "flightLevel",
    # What
    *HEIGHTS,
    *GEOPOTENTIALS,
    STATION_PRESSURE,
    "pressureReducedToMeanSeaLevel",
    *WIND_DIRECTIONS,
    *WIND_SPEEDS,
    *TEMPERATURES,
    *DEW_POINTS,
    "relativeHumidity",
}
# A sounding has a period for each of its thousands of levels, and no use for them.
SURFACE_ELEMENTS = {*ELEMENTS, PERIOD, *TIME_STEPS, GUST, RAIN, *RAIN_OF_HOURS}


def first_occurrences(subset: Subset) -> Elements:
    """The first value of each name, even if that is missing."""
    return dict(reversed(subset))


def number_of(elements: Elements, *names: str) -> float:
    """The value of the first of these names that has one; or NaN."""
    for name in names:
        value = elements.get(name, nan)
        if not isnan(value):
            return value
    return nan
