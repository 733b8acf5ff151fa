"""The boundary point method, its finishing phases, symmetry, and the choice among them."""
