"""Models whose edges can be made in ranges, in any order."""

from streamgen.models.base import Model

FAMILY: tuple[type[Model], ...] = ()

__all__: list[str] = []
