"""Other people's solvers, as routes. Their answers are judged and proved like our own."""
