"""Physical constants, in SI units unless the name says otherwise."""

EARTH_RADIUS_KM = 6371.0
KM_PER_DEGREE = 111.195  # along a great circle
EARTH_ROTATION = 7.292e-5  # radians per second
GRAVITY = 9.80665  # m/s2
DRY_AIR_GAS_CONSTANT = 287.05  # J/kg/K
LAPSE_RATE = 0.0065  # K/m, in the standard atmosphere
ZERO_CELSIUS = 273.15  # K
STANDARD_PRESSURE = 101325.0  # Pa, at sea level
PA_PER_HPA = 100.0
METRES_PER_KM = 1000.0
KNOT = 1852 / 3600  # m/s

# TR-46 3.2.1 converts between pressure and height in air of 280 K.
REFERENCE_TEMPERATURE = 280.0
SCALE_HEIGHT = DRY_AIR_GAS_CONSTANT * REFERENCE_TEMPERATURE / GRAVITY  # m

SURFACE_WIND_HEIGHT = 10.0  # m
