"""Graph files. `read_graphs` recognises a format; each module parses one family."""
