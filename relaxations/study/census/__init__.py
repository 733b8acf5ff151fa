"""A census: a stream of graphs, of which those that meet a condition are kept."""
