"""The method `auto`: a rule for each node, a schedule for each tree, and the tools of both."""
