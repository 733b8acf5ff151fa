import pytest

from relaxations.stable_sets.search.auto import root_bounds, rule, schedule
from relaxations.support import costs


@pytest.fixture
def weak_search(monkeypatch):
    """Give the search on bitsets next to no work, so that small graphs need all the other tools."""
    for module in (rule, schedule):
        monkeypatch.setattr(module, "SHORT_SEARCH_WORK", 1.27e-4)
    for module in (rule, root_bounds):
        monkeypatch.setattr(module, "LONG_SEARCH_WORK", 1.3e-4)
    monkeypatch.setattr(costs, "ROOT_LP", 0.0)
    monkeypatch.setattr(costs, "ROOT_LP_PER_NUMBER", 1e-7)
