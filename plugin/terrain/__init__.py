"""Route geometry, DEM sampling and laying the pipe."""
