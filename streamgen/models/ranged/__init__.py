"""Models whose size is known before their first edge. Most can make their edges in ranges, in any order."""

from streamgen.models.base import Model
from streamgen.models.ranged.copy import Copy

FAMILY: tuple[type[Model], ...] = (Copy,)

__all__ = ["Copy"]
