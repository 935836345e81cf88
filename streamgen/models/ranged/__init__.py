"""Models whose size is known before their first edge. Most can make their edges in ranges, in any order."""

from streamgen.models.base import Model
from streamgen.models.ranged.copy import Copy
from streamgen.models.ranged.kronecker import Kronecker
from streamgen.models.ranged.rmat import RMAT
from streamgen.models.ranged.uniform import GNM, GNP
from streamgen.models.ranged.watts_strogatz import WattsStrogatz

FAMILY: tuple[type[Model], ...] = (Copy, GNP, GNM, WattsStrogatz, Kronecker, RMAT)

__all__ = ["GNM", "GNP", "RMAT", "Copy", "Kronecker", "WattsStrogatz"]
