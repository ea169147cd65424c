"""The monthly review: how saved plans did, who improved them, and where to look."""
