"""pyserial binds CM_MapCrToWin32Err on import, and wine 8 does not have it."""

import ctypes

_lookup = ctypes.CDLL.__getitem__


def _lookup_or_stand_in(library, name):
    if name == "CM_MapCrToWin32Err":
        return ctypes.WINFUNCTYPE(ctypes.c_ulong, ctypes.c_ulong, ctypes.c_ulong)(lambda _, b: b)
    return _lookup(library, name)


ctypes.CDLL.__getitem__ = _lookup_or_stand_in
