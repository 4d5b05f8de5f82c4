"""Height files in, a `Source` out."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

import numpy as np
import rasterio

from gpsshade.geodesy import parse_crs
from gpsshade.grid import Box, Grid, Heights
from gpsshade.progress import Progress, silent
from gpsshade.surfaces.options import ImportOptions
from gpsshade.surfaces.source import NeedsOption, Source

__all__ = ["ImportOptions", "open_source"]


@contextmanager
def open_source(
    paths: Sequence[Path],
    options: ImportOptions,
    knows_srid: Callable[[int], bool],
    progress: Progress = silent,
) -> Iterator[Source]:
    with rasterio.open(paths[0]) as dataset:
        if not (options.crs or dataset.crs):
            raise NeedsOption(f"{paths[0]} states no coordinate system. Give --crs.", "--crs CRS")
        srid = parse_crs(options.crs or dataset.crs.to_wkt()).to_2d().to_epsg() or 0
        corner = dataset.transform
        grid = Grid(srid, corner.c, corner.f, corner.a, -corner.e, dataset.height, dataset.width)

        def tiles() -> Iterator[tuple[Box, Heights]]:
            for box in grid.box.split():
                window = (box.top, box.bottom), (box.left, box.right)
                cells = dataset.read(1, window=window, masked=True)
                yield box, cells.astype(np.float32).filled(np.nan)
                progress(box.bottom / grid.rows)

        yield Source(grid, tiles(), f"EPSG:{srid}")
