"""Streaming blocks and the flowgraph that joins them.

Every public name is `blocks.NAME`. `__init__.pyi` lists them, and each is imported when it is first
used, so that the runtime can start without numba.
"""

import lazy_loader

import tinsic_dsp  # noqa: F401 (it lets the old paths of moved modules be imported)

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
