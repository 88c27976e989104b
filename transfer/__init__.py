"""Exact spectra of the Markov chain that grows the zebrafish cone mosaic.

The public API is the list in __init__.pyi. Every module whose name starts with _ is private.
Each command has a folder, and T is defined in model/_definition.py. To find another equation of the
paper, see docs/reference/architecture.md.
"""

import lazy_loader as _lazy_loader

__version__ = "0.3.0"

# SciPy, Numba and SymPy are slow to import, so each name is loaded when it is first used.
__getattr__, __dir__, __all__ = _lazy_loader.attach_stub(__name__, __file__)
