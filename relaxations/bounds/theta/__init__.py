"""The quick programs of ϑ, ϑ′ and ι, with presolve and its undoing."""
