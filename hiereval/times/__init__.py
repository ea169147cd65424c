"""Parse dates and periods, infer their frequency, and number them as steps of a grid."""
