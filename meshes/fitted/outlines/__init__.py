"""From φ to triangles: the curves where it is zero, their nodes, and the regions between."""
