"""Plane drawings: DXF and SVG."""
