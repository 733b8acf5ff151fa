"""Methods that find a good set without a search."""
