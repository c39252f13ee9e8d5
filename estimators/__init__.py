"""Joint estimators of precision matrices: arrays in, arrays out.

Each name loads its module on first use, so that a worker imports only what it needs. ``__init__.pyi`` lists the names,
both for the loader and for editors and type checkers.
"""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
