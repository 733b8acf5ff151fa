"""Many runs at once: comparisons, batches, their store, tables and plots."""
