"""Dilution of precision: for every cell of a block, and for single points.

A receiver clock is eliminated by centring its satellites' unit vectors. What remains is a 3 x 3
scatter matrix, and the position's cofactors are its inverse.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy import float32 as f32
from numpy import float64 as f64
from numpy import uint64 as u64
from numpy.typing import ArrayLike, NDArray

from gpsshade.engine.compiler import kernel
from gpsshade.engine.shadows import Sight
from gpsshade.geodesy import Floats
from gpsshade.layers import MAX_PDOP_TENTHS, NO_BYTE

Bytes = NDArray[np.uint8]

SINGULAR = 4000.0
"""Where PDOP times the satellites is more, rounding decides it: the geometry is singular."""

_CHUNK = 512  # cells whose sums stay in the first-level cache
# Offsets of the sums: count, x, y, z of the current clock; then xx, xy, xz, yy, yz; then zz.
_N, _X, _Y, _Z, _XX, _XY, _XZ, _YY, _YZ, _ZZ, _ALL, _SPARE = (u64(n * _CHUNK) for n in range(12))


def unit_vectors(azimuth_deg: ArrayLike, elevation_deg: ArrayLike) -> Floats:
    """East, north and up, along a new last axis."""
    azimuth, elevation = np.radians(azimuth_deg), np.radians(elevation_deg)
    level = np.cos(elevation)
    return np.stack([level * np.sin(azimuth), level * np.cos(azimuth), np.sin(elevation)], -1)


def count_and_pdop(sight: Sight, vectors: Floats, clocks: NDArray[np.int64]) -> tuple[Bytes, Bytes]:
    """Satellites in sight, and PDOP in tenths, for each cell."""
    planes, rows, columns = sight.planes.shape
    terms = np.zeros((planes, 8, 8), np.float32)
    x, y, z = vectors.T
    terms[sight.plane, sight.bit] = np.stack([x, y, z, x * x, x * y, x * z, y * y, y * z], -1)
    clock_of_plane = np.zeros(planes, np.int64)
    clock_of_plane[sight.plane] = clocks
    counts, tenths = np.empty((2, rows, columns), np.uint8)
    bits = sight.planes.reshape(planes, rows * columns)
    _count_and_pdop(bits, terms, clock_of_plane, counts.reshape(-1), tenths.reshape(-1))
    return counts, tenths


@kernel
def _count_and_pdop(
    planes: Bytes,
    terms: NDArray[np.float32],
    clocks: NDArray[np.int64],
    counts: Bytes,
    tenths: Bytes,
) -> None:
    # One array with constant offsets, so that the compiler can tell that the sums do not overlap.
    sums = np.empty(12 * _CHUNK, np.float32)
    for start in range(u64(0), u64(len(counts)), u64(_CHUNK)):
        size = min(u64(_CHUNK), u64(len(counts)) - start)
        sums[:] = 0
        for plane in range(len(planes)):
            bits, term = planes[plane], terms[plane].copy().reshape(-1)
            for i in range(size):
                n, x, y, z = sums[_N + i], sums[_X + i], sums[_Y + i], sums[_Z + i]
                xx, xy, xz = sums[_XX + i], sums[_XY + i], sums[_XZ + i]
                yy, yz = sums[_YY + i], sums[_YZ + i]
                byte = np.int32(bits[start + i])
                for bit in range(8):
                    seen, at = f32(np.int32(byte >> bit & 1)), 8 * bit
                    n += seen
                    x += seen * term[at]
                    y += seen * term[at + 1]
                    z += seen * term[at + 2]
                    xx += seen * term[at + 3]
                    xy += seen * term[at + 4]
                    xz += seen * term[at + 5]
                    yy += seen * term[at + 6]
                    yz += seen * term[at + 7]
                sums[_N + i], sums[_X + i], sums[_Y + i], sums[_Z + i] = n, x, y, z
                sums[_XX + i], sums[_XY + i], sums[_XZ + i] = xx, xy, xz
                sums[_YY + i], sums[_YZ + i] = yy, yz
            if plane + 1 == len(planes) or clocks[plane + 1] != clocks[plane]:
                for i in range(size):  # centre this clock's satellites
                    n, x, y, z = sums[_N + i], sums[_X + i], sums[_Y + i], sums[_Z + i]
                    share = f32(1) / max(n, f32(1))
                    sums[_XX + i] -= x * x * share
                    sums[_XY + i] -= x * y * share
                    sums[_XZ + i] -= x * z * share
                    sums[_YY + i] -= y * y * share
                    sums[_YZ + i] -= y * z * share
                    sums[_ZZ + i] += n - (x * x + y * y + z * z) * share  # the trace, for now
                    sums[_ALL + i] += n
                    sums[_SPARE + i] += max(n - f32(1), f32(0))
                    sums[_N + i] = sums[_X + i] = sums[_Y + i] = sums[_Z + i] = 0
        for i in range(size):
            a, b, c = f64(sums[_XX + i]), f64(sums[_XY + i]), f64(sums[_XZ + i])
            d, e = f64(sums[_YY + i]), f64(sums[_YZ + i])
            f = f64(sums[_ZZ + i]) - a - d
            minors = (d * f - e * e) + (a * f - c * c) + (a * d - b * b)
            determinant = a * (d * f - e * e) - b * (b * f - c * e) + c * (b * e - c * d)
            solvable = (
                (sums[_SPARE + i] >= 3)
                & (minors > 0)
                & (determinant * SINGULAR**2 > minors * sums[_ALL + i] ** 2)
            )
            pdop = math.sqrt(abs(f32(minors)) / max(f32(determinant), f32(1e-20)))
            rounded = np.int32(min(pdop * f32(10) + f32(0.5), f32(MAX_PDOP_TENTHS)))
            counts[start + i] = np.int32(sums[_ALL + i])
            tenths[start + i] = rounded if solvable else NO_BYTE


class Dops(NamedTuple):
    """NaN where there are too few satellites or their geometry is singular."""

    gdop: Floats
    pdop: Floats
    hdop: Floats
    vdop: Floats
    tdop: Floats


def dops(vectors: Floats, visible: NDArray[np.bool_], clocks: NDArray[np.int64]) -> Dops:
    """All five for `vectors` [..., satellites, 3]. TDOP is that of the first clock in sight."""
    shape = visible.shape[:-1]
    scatter, first_mean = np.zeros((*shape, 3, 3)), np.zeros((*shape, 3))
    spare, first_count = np.zeros(shape), np.zeros(shape)
    for clock in sorted(set(clocks.ravel().tolist()), reverse=True):
        own = visible & (clocks == clock)
        seen = np.where(own[..., None], vectors, 0.0)
        count, total = own.sum(axis=-1), seen.sum(axis=-2)
        mean = total / np.maximum(count, 1)[..., None]
        scatter += seen.swapaxes(-1, -2) @ seen - total[..., :, None] * mean[..., None, :]
        spare += np.maximum(count - 1, 0)
        first_mean = np.where(count[..., None] > 0, mean, first_mean)
        first_count = np.where(count > 0, count, first_count)

    solvable = (spare >= 3) & (np.linalg.det(scatter) > 1e-12)
    cofactors = np.linalg.inv(np.where(solvable[..., None, None], scatter, np.eye(3)))
    east, north, up = (cofactors[..., axis, axis] for axis in range(3))
    time = np.einsum("...i,...ij,...j", first_mean, cofactors, first_mean)
    time = time + 1 / np.maximum(first_count, 1)
    position = east + north + up
    solvable &= position * visible.sum(axis=-1) ** 2 < SINGULAR**2
    variances = (position + time, position, east + north, up, time)
    return Dops(*(np.sqrt(np.where(solvable, variance, np.nan)) for variance in variances))
