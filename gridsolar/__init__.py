"""Solar-resource maps with an honest error, from gappy station records and satellite cubes.

`__init__.pyi` lists the public names. Each is imported when first used, so that the command line starts fast.
"""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
