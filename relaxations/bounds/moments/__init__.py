"""Models whose variables are moments of stable sets: how that is found, and what follows."""
