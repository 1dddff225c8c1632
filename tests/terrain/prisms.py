"""The four terrain quantities from Harmonica's exact prisms. It shares no code with the product."""

import harmonica
import numpy as np
import pyproj
from scipy.interpolate import CubicHermiteSpline


def cell_sides_m(crs, transform, latitude, longitude, rows):
    """The true width of a cell in each row, and its length."""
    if pyproj.CRS(crs).is_projected:
        scale = pyproj.Proj(crs).get_factors(longitude, latitude).meridional_scale
        return np.full(rows, transform.a / scale), -transform.e / scale
    geod, each = pyproj.Geod(ellps="WGS84"), transform.f + transform.e * (np.arange(rows) + 0.5)
    length_m = geod.inv(0, latitude + transform.e / 2, 0, latitude - transform.e / 2)[2]
    return geod.inv(0 * each, each, 0 * each + transform.a, each)[2], length_m


def prisms_between(east_m, north_m, width_m, length_m, top_m, mark_m, density):
    """Rock that stands above the mark's height, and rock that is missing below it."""
    sides = (east_m - width_m / 2, east_m + width_m / 2, north_m - length_m / 2, north_m + length_m / 2)
    columns = np.broadcast_arrays(*sides, np.minimum(top_m, mark_m), np.maximum(top_m, mark_m))
    return np.column_stack(columns), density * np.sign(top_m - mark_m)


def harmonica_pull(prisms, density, mark_m, parallel=False):
    def field(name, up_m):
        points = (np.zeros(len(up_m)), np.zeros(len(up_m)), np.array(up_m, dtype=float))
        return harmonica.prism_gravity(points, prisms, density, name, parallel=parallel, disable_checks=True)

    at_geoid, at_mark = field("potential", [0, mark_m])
    return np.array([*field("g_z", [mark_m, 0, mark_m / 2]), 1e5 * (at_geoid - at_mark) / mark_m])


def _cubic(values, at, axis):
    steps = np.arange(values.shape[axis]) + 0.5
    return CubicHermiteSpline(steps, values, np.gradient(values, axis=axis), axis=axis)(at)


def _far_share(east_m, north_m, near_m):
    t = np.clip(2 * np.hypot(east_m, north_m) / near_m - 1, 0, 1)
    return t * t * (3 - 2 * t)


def exact_pull(height_m, crs, transform, latitude, longitude, mark_m, radius_m, smooth, density=2670):
    """One prism for each cell. With `smooth`, the near cells give way to thin prisms under the pinned cubic surface."""
    column, row = ~transform @ pyproj.Transformer.from_crs(4326, crs, always_xy=True).transform(longitude, latitude)
    width_m, length_m = cell_sides_m(crs, transform, latitude, longitude, len(height_m))
    across, down = np.meshgrid(np.arange(height_m.shape[1]) + 0.5 - column, np.arange(len(height_m)) + 0.5 - row)
    widths_m = np.broadcast_to(width_m[:, None], height_m.shape)
    east_m, north_m = across * widths_m, -down * length_m
    near = (np.abs(across) < 7) & (np.abs(down) < 7) & bool(smooth)
    far = (np.hypot(east_m, north_m) < radius_m) & ~near
    cells = (east_m[far], north_m[far], widths_m[far], length_m, height_m[far])
    pull = harmonica_pull(*prisms_between(*cells, mark_m, density), mark_m)
    if not smooth:
        return pull

    width_m, parts = width_m[int(row)], (np.arange(6) - 2.5) / 6
    east_m, north_m, top_m = np.broadcast_arrays(
        east_m[near][:, None, None] + parts[:, None] * width_m,
        north_m[near][:, None, None] + parts * length_m,
        height_m[near][:, None, None],
    )
    weight = _far_share(east_m, north_m, 4 * max(width_m, length_m)).ravel()
    cells = (east_m.ravel(), north_m.ravel(), width_m / 6, length_m / 6, top_m.ravel())
    pull += harmonica_pull(*prisms_between(*cells, mark_m, density * weight), mark_m)
    return pull + _smooth_pull(height_m, column, row, width_m, length_m, mark_m, density)


def _smooth_pull(height_m, column, row, width_m, length_m, mark_m, density):
    patch = height_m[int(row) - 9 : int(row) + 10, int(column) - 9 : int(column) + 10].astype(float)
    u, v, cell_m = 9 + column % 1, 9 + row % 1, max(width_m, length_m)
    edges_m = 4 * cell_m * np.sinh(np.linspace(-6, 6, 182)) / np.sinh(6)
    middles_m = (edges_m[1:] + edges_m[:-1]) / 2
    (east_m, north_m), sides_m = np.meshgrid(middles_m, middles_m), np.meshgrid(np.diff(edges_m), np.diff(edges_m))
    bend = np.cos(np.pi / 2 * np.minimum(np.hypot(east_m, north_m) / cell_m, 1)) ** 2
    top_m = _cubic(_cubic(patch, u + middles_m / width_m, 1), v - middles_m / length_m, 0)
    top_m += (mark_m - _cubic(_cubic(patch, u, 1), v, 0)) * bend
    cells = (values.ravel() for values in (east_m, north_m, *sides_m, top_m))
    weight = 1 - _far_share(east_m, north_m, 4 * cell_m).ravel()
    return harmonica_pull(*prisms_between(*cells, mark_m, density * weight), mark_m)
