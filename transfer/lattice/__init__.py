"""From the positions of cells in an image to the columns and rows of a mosaic.

Only `main` is public here. The other names in __init__.pyi are for the other commands to use.
"""

import lazy_loader as _lazy_loader

__getattr__, __dir__, _ = _lazy_loader.attach_stub(__name__, __file__)
__all__ = ["main"]
