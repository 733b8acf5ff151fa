"""ϑ, ϑ′, ϑ⁺ and α of many small graphs at once."""
