"""Files, processes, the machine and digits: what every other package may use."""
