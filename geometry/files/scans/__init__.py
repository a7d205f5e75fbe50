"""Shapes of voxels or pixels: scans and pictures."""
