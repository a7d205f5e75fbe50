"""The kinds of mesh that a method may ask for."""

UNSPLIT = "fitted-unsplit"  # no nodes at the junctions
GRADED = "fitted-graded"  # the only one that depends on the degree
KINDS = ("grid", "fitted", UNSPLIT, GRADED)
LAYERED = "fitted-layered"  # for references alone
