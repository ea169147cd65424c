"""Results in the forms that papers and forecast hubs publish."""
