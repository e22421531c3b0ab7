"""Values on triangles as an image.

Matplotlib's own shading blends colours instead of values, and it smears the slivers that stretching makes.
"""

import numpy as np

from ..arrays import Integers, Reals

# In barycentric coordinates. A pixel this close to a triangle is inside it, so rounding leaves no gap along an edge.
_EDGE_TOLERANCE = 1e-9


def rasterise(corners: Reals, values: Reals, columns: int, rows: int) -> Reals:
    """Return an image of values that are linear on each triangle, sampled at the pixels' centres.

    `corners` are by triangle, corner and axis, in the unit square, and `values` by triangle and corner.
    Row 0 of the image is at the bottom. A pixel that no triangle covers is NaN.
    """
    size = np.array([columns, rows])
    corners = corners * size - 0.5  # The centres of the pixels are now at whole numbers.
    counts, x, y = _pixels_in_bounding_boxes(corners, size)

    def by_pixel(by_triangle: Reals) -> Reals:
        return np.repeat(by_triangle, counts)

    # A pixel lies at s a + t b from its triangle's first corner, where a and b are the edges from that corner.
    ax, ay = (corners[:, 1] - corners[:, 0]).T
    bx, by = (corners[:, 2] - corners[:, 0]).T
    px = x - by_pixel(corners[:, 0, 0])
    py = y - by_pixel(corners[:, 0, 1])
    with np.errstate(divide="ignore", invalid="ignore"):  # A triangle with no area covers no pixel.
        determinant = ax * by - ay * bx
        s = px * by_pixel(by / determinant) - py * by_pixel(bx / determinant)
        t = py * by_pixel(ax / determinant) - px * by_pixel(ay / determinant)
        inside = (s >= -_EDGE_TOLERANCE) & (t >= -_EDGE_TOLERANCE) & (s + t <= 1 + _EDGE_TOLERANCE)

    triangles = np.repeat(np.arange(len(values)), counts)[inside]
    first, second, third = values[triangles].T
    image = np.full((rows, columns), np.nan)
    image[y[inside], x[inside]] = first + s[inside] * (second - first) + t[inside] * (third - first)
    return image


def _pixels_in_bounding_boxes(corners: Reals, size: Integers) -> tuple[Integers, Integers, Integers]:
    """Return how many pixels each triangle's bounding box has, and the column and row of them all, box by box."""
    start = np.ceil(corners.min(axis=1)).clip(0).astype(int)
    end = np.minimum(np.floor(corners.max(axis=1)).astype(int) + 1, size)
    box = (end - start).clip(0)
    counts = box.prod(axis=1)

    first_of_box = counts.cumsum() - counts
    number_in_box = np.arange(counts.sum()) - np.repeat(first_of_box, counts)
    row_in_box, column_in_box = np.divmod(number_in_box, np.repeat(box[:, 0], counts))
    x = np.repeat(start[:, 0], counts) + column_in_box
    y = np.repeat(start[:, 1], counts) + row_in_box
    return counts, x, y
