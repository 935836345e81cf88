"""Models in which each edge depends on the graph so far."""

from streamgen.models.base import Model
from streamgen.models.growth.aiello import AielloA, AielloB, AielloC, AielloD
from streamgen.models.growth.ba import BA, DPA
from streamgen.models.growth.krapivsky import Krapivsky, Price
from streamgen.models.growth.tpa import TPA

FAMILY: tuple[type[Model], ...] = (TPA, Krapivsky, Price, AielloA, AielloB, AielloC, AielloD, BA, DPA)

__all__ = ["BA", "DPA", "TPA", "AielloA", "AielloB", "AielloC", "AielloD", "Krapivsky", "Price"]
