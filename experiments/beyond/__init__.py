"""The relaxations beyond ϑ′, and the map of all of them."""
