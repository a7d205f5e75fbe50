"""The kinds of mesh that a method may ask for."""

GRID, FITTED = "grid", "fitted"
UNSPLIT = "fitted-unsplit"  # no nodes at the junctions
GRADED = "fitted-graded"  # the only one that depends on the degree
OWN = "own"  # none: the method meshes by itself
KINDS = (GRID, FITTED, UNSPLIT, GRADED, OWN)
BARE = "bare"  # a grid with no cells, for a method that finds its own
LAYERED = "fitted-layered"  # for references alone
