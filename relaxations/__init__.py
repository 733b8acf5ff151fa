"""Semidefinite relaxations of the maximum stable set problem, with proved bounds.

>>> import relaxations as rx
>>> round(rx.solve("petersen", "theta").value, 4)
4.0

The stub beside this file lists the public names. Each loads on first use, so importing is quick.
"""

import lazy_loader

__version__ = "0.4.0"
__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
