"""The campaign against exact oracles."""
