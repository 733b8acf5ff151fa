"""Steps that put a simpler program in the place of one: each undoes itself on the solution."""
