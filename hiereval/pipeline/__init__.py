"""The steps of an evaluation from files: read and reshape, score, and build the results."""
