"""CutFEM, the other way to solve on a grid."""
