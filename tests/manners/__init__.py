"""Writes one drawn part in each format, in each of the manners that programs have.

A writer gets a path without a suffix and the part, a polygon with a hole within 10 to 90. It
returns the file, or the file and its options. In 3D the part is a prism of the HEIGHT.
"""

import numpy as np
import shapely

HEIGHT = 24


def drawn_part(seed):
    """A star, so that some corners are concave, around a hole."""
    rng = np.random.default_rng(seed)

    def ring(count, low, high):
        angles = (np.arange(count) + rng.uniform(-0.2, 0.2, count)) * 2 * np.pi / count
        radii = np.where(np.arange(count) % 2, low, high) * rng.uniform(0.9, 1, count)
        return (50 + radii[:, None] * np.column_stack([np.cos(angles), np.sin(angles)])).round(3)

    return shapely.Polygon(ring(2 * rng.integers(4, 7), 25, 39), [ring(5, 9, 10)[::-1]])


def rings(part):
    """The outline and the hole, with the body on their left and no point repeated."""
    return [np.array(ring.coords)[:-1] for ring in (part.exterior, *part.interiors)]


def registry(manners):
    """A decorator that adds a writer, under its name."""
    return lambda writer: manners.setdefault(writer.__name__, writer)
