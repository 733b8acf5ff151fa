"""From any iterate to a bracket that holds in exact arithmetic."""
