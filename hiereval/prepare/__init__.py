"""Functions that turn users' frames into the frames and tags that are scored."""
