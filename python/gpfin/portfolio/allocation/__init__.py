"""One date's weights."""
