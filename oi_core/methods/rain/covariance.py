"""The covariance of the wetness at two places and times: a sum of terms."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from enum import Enum

import numpy as np
from scipy.linalg import expm

from oi_core.base.arrays import Floats
from oi_core.base.compiling import plain_array
from oi_core.base.constants import EARTH_RADIUS_KM
from oi_core.covariance.kernel.rain import Parts, Spots, add_rain_covariances
from oi_core.covariance.kernel.terrain import SINGLE
from oi_core.grid import sphere
from oi_core.methods.rain.places import Places


class Carrier(Enum):
    """What a term's variations multiply."""

    NOTHING = "they are the same everywhere"
    HEIGHT = "the height above the region"
    RISE_EASTWARD = "the slope that a west wind climbs"
    RISE_NORTHWARD = "the slope that a south wind climbs"
    GUESS = "the square root of a radar's or model's amount"


@dataclass(frozen=True)
class Term:
    """One kind of variation. Its correlation falls exponentially with distance and time."""

    name: str
    amplitude: float  # in the square root of mm; the estimate starts from it
    length_km: float
    hours: float
    moves: bool = False  # with the weather, which also stretches it into bands
    is_smooth: bool = False  # if so, it falls like a Gaussian with distance
    carriers: tuple[Carrier, ...] = (Carrier.NOTHING,)  # each gives an independent part


TERMS = (
    Term("cells", 0.5, 15, 0.7, moves=True),
    Term("clusters", 0.5, 30, 3, moves=True, is_smooth=True),
    Term("bands", 0.5, 50, 2, moves=True),
    Term("systems", 0.6, 200, 5, moves=True),
    Term("air_mass", 0.9, 1000, 8),
    Term("districts", 0.35, 40, 8),
    Term("own_place", 0.2, 1, 0.7),
    Term("height", 0.25, 150, 8, carriers=(Carrier.HEIGHT,)),
    Term("slopes", 0.25, 150, 8, carriers=(Carrier.RISE_EASTWARD, Carrier.RISE_NORTHWARD)),
    Term("guess_bias", 0.15, 150, 8, carriers=(Carrier.GUESS,)),
    Term("guess_errors", 0.15, 20, 1, moves=True, carriers=(Carrier.GUESS,)),
)
_TERM_OF_PART = np.repeat(np.arange(len(TERMS)), [len(term.carriers) for term in TERMS])


@dataclass(frozen=True)
class RainCovariance:
    """The terms, with the figures that a cycle has estimated."""

    amplitudes: Floats  # one for each of `TERMS`
    # By `Source`: how much of the variation a first guess leaves unexplained.
    unexplained: Floats
    motion_kmh: Floats  # eastward and northward
    lifetime_factor: float  # on the hours of the terms that move
    # The log of the stretching of bands: along west to east, and along south-west to north-east.
    stretch: Floats

    def between(self, places: Places, others: Places) -> Floats:
        """On (place, other). The result depends a little on where the `others` are centred."""
        centre_km = _position_km(others).mean(axis=0)
        rows = self._spots(places, centre_km)
        return _summed(self._parts(), rows, self._spots(others, centre_km))

    def by_term(self, places: Places) -> Iterator[Floats]:
        """What each of `TERMS` adds to the covariance among some places."""
        spots = self._spots(places, _position_km(places).mean(axis=0))
        parts = self._parts()
        for number in range(len(TERMS)):
            is_own = np.equal(_TERM_OF_PART, number)
            own = spots._replace(deviations=spots.deviations * is_own[:, None])
            yield _summed(parts, own, own)

    def moving_part(self) -> "RainCovariance":
        """Without the terms that stay with the ground."""
        return replace(self, amplitudes=self.amplitudes * [term.moves for term in TERMS])

    def variance(self, places: Places) -> Floats:
        """At each place."""
        return np.asarray(np.sum(self._deviations(places) ** 2, axis=0))

    def _deviations(self, places: Places) -> Floats:
        """On (part, place)."""
        unexplained = self.unexplained[places.source]
        carried = {
            Carrier.NOTHING: unexplained,
            Carrier.HEIGHT: unexplained * places.height,
            Carrier.RISE_EASTWARD: unexplained * places.rise_eastward,
            Carrier.RISE_NORTHWARD: unexplained * places.rise_northward,
            Carrier.GUESS: np.sqrt(places.guess_mm),
        }
        by_part = [carried[carrier] for term in TERMS for carrier in term.carriers]
        return self.amplitudes[_TERM_OF_PART, None] * np.stack(by_part)

    def _parts(self) -> Parts:
        terms = [TERMS[number] for number in _TERM_OF_PART]
        moves = np.array([term.moves for term in terms])
        hours = np.where(moves, self.lifetime_factor, 1) * [term.hours for term in terms]
        return Parts(
            per_km=plain_array([1 / term.length_km for term in terms], SINGLE),
            per_hour=plain_array(1 / hours, SINGLE),
            frame=moves.astype(np.int64),
            is_smooth=np.array([term.is_smooth for term in terms]),
        )

    def _spots(self, places: Places, centre_km: Floats) -> Spots:
        with_ground = _position_km(places) - centre_km
        with_weather = (with_ground + self._travel_km(places)) @ self._squeeze(centre_km)
        return Spots(
            position_km=plain_array([with_ground.T, with_weather.T], SINGLE),
            age=plain_array(places.age, SINGLE),
            deviations=plain_array(self._deviations(places), SINGLE),
        )

    def _travel_km(self, places: Places) -> Floats:
        """How far the rain of an earlier hour has moved since."""
        east, north = sphere.east_and_north(places.lat, places.lon)
        eastward_kmh, northward_kmh = self.motion_kmh
        return places.age[:, None] * (eastward_kmh * east + northward_kmh * north)

    def _squeeze(self, centre: Floats) -> Floats:
        """The matrix that makes bands round near a centre. It keeps areas."""
        east, north = sphere.east_and_north(*sphere.coordinates(centre))
        along_axes = np.outer(north, north) - np.outer(east, east)
        along_diagonals = -np.outer(east, north) - np.outer(north, east)
        return np.asarray(expm(self.stretch[0] * along_axes + self.stretch[1] * along_diagonals))


def _position_km(places: Places) -> Floats:
    return EARTH_RADIUS_KM * sphere.position(places.lat, places.lon)


def _summed(parts: Parts, rows: Spots, columns: Spots) -> Floats:
    total = np.zeros((len(rows.age), len(columns.age)), SINGLE)
    add_rain_covariances(total, parts, rows, columns)
    return total
