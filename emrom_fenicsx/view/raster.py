"""Values on triangles as an image.

Matplotlib's own shading blends colours instead of values, and it smears the slivers that stretching makes.
"""

import numpy as np

from ..arrays import Array, Reals


def rasterise(corners: Reals, values: Reals, columns: int, rows: int) -> Reals:
    """Interpolate values (triangle, 3) at the pixels' centres, given corners (triangle, 3, 2) in the unit square.

    Row 0 is at the bottom. A pixel that no triangle covers is NaN.
    """
    size = np.array([columns, rows])
    corners = corners * size - 0.5
    low = np.ceil(corners.min(axis=1)).clip(0).astype(int)
    box = (np.minimum(np.floor(corners.max(axis=1)).astype(int) + 1, size) - low).clip(0)
    counts = box.prod(axis=1)

    def spread(per_triangle: Array) -> Array:
        return np.repeat(per_triangle, counts, axis=-1)

    dy, dx = np.divmod(np.arange(counts.sum()) - spread(counts.cumsum() - counts), spread(box[:, 0]))
    x, y = spread(low[:, 0]) + dx, spread(low[:, 1]) + dy
    (ax, ay), (bx, by) = (corners[:, 1:] - corners[:, :1]).transpose(1, 2, 0)
    px, py = x - spread(corners[:, 0, 0]), y - spread(corners[:, 0, 1])
    with np.errstate(divide="ignore", invalid="ignore"):
        area = ax * by - ay * bx
        s, t = px * spread(by / area) - py * spread(bx / area), py * spread(ax / area) - px * spread(ay / area)
        inside = (s >= -1e-9) & (t >= -1e-9) & (s + t <= 1 + 1e-9)
    v, s, t = values[spread(np.arange(len(values)))[inside]].T, s[inside], t[inside]
    image = np.full((rows, columns), np.nan)
    image[y[inside], x[inside]] = v[0] + s * (v[1] - v[0]) + t * (v[2] - v[0])
    return image
