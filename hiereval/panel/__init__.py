"""Frames and tags to checked panels of arrays. The only reader of users' frames."""
