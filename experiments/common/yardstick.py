"""The unit Q, in which times from machines of different speeds can be compared."""

import relaxations as rx
from experiments.benchmarks.exact_peers import cliquer

DEFINITION = (
    "Q is the time of cliquer on brock200_1, measured in the same run. It was {:.2f} s. Each row "
    "had the machine to itself, and one thread."
)


def seconds_of_q(is_quick: bool) -> float:
    return 1.0 if is_quick else min(cliquer(rx.as_graph("brock200_1")).seconds for _ in range(2))
