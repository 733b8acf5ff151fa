"""The standard form, and the ways into and out of it."""
