"""Least-cost paths over a raster."""
