"""The kinds of mesh that a method may ask for."""

UNSPLIT = "fitted-unsplit"  # no nodes at the junctions
GRADED = "fitted-graded"  # the only one that depends on the degree
KINDS = ("grid", "fitted", UNSPLIT, GRADED)
BARE = "bare"  # a grid with no cells, for a method that finds its own
LAYERED = "fitted-layered"  # for references alone
