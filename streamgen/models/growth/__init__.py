"""Models in which each edge depends on the graph so far."""

from streamgen.models.base import Model
from streamgen.models.growth.tpa import TPA

FAMILY: tuple[type[Model], ...] = (TPA,)

__all__ = ["TPA"]
