"""Positions from GLONASS state vectors: integrated nearby, in closed form further on."""

from collections.abc import Sequence

import numpy as np

from gpsshade.orbits.kepler import (
    EARTH_RATE_RAD_S,
    GRAVITY_M3_S2,
    Floats,
    Indices,
    columns,
    in_space,
    on_ellipse,
)
from gpsshade.orbits.model import STATE_KEYS, Record

_OBLATENESS_M2 = 1.08262575e-3 * 6_378_136.0**2  # J2 times the equator's radius squared
_INTEGRATED_S = 3600.0
_STEP_S = 180.0


def positions_m(records: Sequence[Record], which: Indices, gps_s: Floats) -> Floats:
    """Earth-fixed positions [n, 3] of `records[which[n]]` at `gps_s[n]`."""
    state = columns(records, STATE_KEYS, which)
    elapsed_s = gps_s - np.array([record.gps_s for record in records])[which]
    near = np.abs(elapsed_s) <= _INTEGRATED_S
    result = np.empty((len(which), 3))
    result[near] = _integrated(state[:6, near], state[6:, near], elapsed_s[near])
    result[~near] = _predicted(state[:3, ~near], state[3:6, ~near], elapsed_s[~near])
    return result


def _integrated(state: Floats, lunisolar_m_s2: Floats, elapsed_s: Floats) -> Floats:
    """Runge-Kutta steps in the rotating frame, as the GLONASS interface document prescribes."""
    steps = int(np.abs(elapsed_s).max(initial=0) // _STEP_S) + 1
    step_s = elapsed_s / steps
    for _ in range(steps):
        k1 = _rates(state, lunisolar_m_s2)
        k2 = _rates(state + step_s / 2 * k1, lunisolar_m_s2)
        k3 = _rates(state + step_s / 2 * k2, lunisolar_m_s2)
        k4 = _rates(state + step_s * k3, lunisolar_m_s2)
        state = state + step_s / 6 * (k1 + 2 * (k2 + k3) + k4)
    return state[:3].T


def _rates(state: Floats, lunisolar_m_s2: Floats) -> Floats:
    x, y, z, vx, vy, vz = state
    r2 = x * x + y * y + z * z
    central = -GRAVITY_M3_S2 / (r2 * np.sqrt(r2))
    oblate = 1.5 * _OBLATENESS_M2 / r2 * central
    pull = central + oblate * (1 - 5 * z * z / r2)
    level = pull + EARTH_RATE_RAD_S**2
    ax = level * x + 2 * EARTH_RATE_RAD_S * vy + lunisolar_m_s2[0]
    ay = level * y - 2 * EARTH_RATE_RAD_S * vx + lunisolar_m_s2[1]
    return np.array([vx, vy, vz, ax, ay, (pull + 2 * oblate) * z + lunisolar_m_s2[2]])


def _predicted(position: Floats, velocity: Floats, elapsed_s: Floats) -> Floats:
    """An ellipse that drifts as the Earth's flattening makes it.

    The broadcast pull of Sun and Moon holds for minutes, and does harm when kept up for days.
    """
    velocity = velocity + np.cross([0, 0, EARTH_RATE_RAD_S], position, axis=0)
    radius_m = np.linalg.norm(position, axis=0)
    a_m = 1 / (2 / radius_m - (velocity**2).sum(axis=0) / GRAVITY_M3_S2)
    pole = np.cross(position, velocity, axis=0)
    inclination = np.arctan2(np.hypot(pole[0], pole[1]), pole[2])
    node = np.arctan2(pole[0], -pole[1])
    cos, sin = np.cos(inclination), np.sin(inclination)
    x, y, z = position
    across_m = (y * np.cos(node) - x * np.sin(node)) * cos + z * sin
    latitude = np.arctan2(across_m, x * np.cos(node) + y * np.sin(node))

    e_cos = 1 - radius_m / a_m
    e_sin = (position * velocity).sum(axis=0) / np.sqrt(GRAVITY_M3_S2 * a_m)
    eccentricity, mean_anomaly = np.hypot(e_cos, e_sin), np.arctan2(e_sin, e_cos) - e_sin
    perigee = latitude - on_ellipse(a_m, eccentricity, mean_anomaly)[1]

    flattening = 1.5 * _OBLATENESS_M2 / a_m**2
    mean_a_m = a_m * (1 - flattening * sin**2 * np.cos(2 * latitude))
    swept = np.sqrt(GRAVITY_M3_S2 / mean_a_m**3) * elapsed_s
    mean_anomaly += swept * (1 + flattening * (3 * cos**2 - 1) / 2)
    perigee += swept * flattening * (5 * cos**2 - 1) / 2
    node -= swept * flattening * cos + EARTH_RATE_RAD_S * elapsed_s
    radius_m, anomaly = on_ellipse(mean_a_m, eccentricity, mean_anomaly)
    return in_space(radius_m, anomaly + perigee, inclination, node)
