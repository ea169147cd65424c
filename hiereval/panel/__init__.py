"""Read users' frames and tags, check them, and align them as panels of arrays."""
