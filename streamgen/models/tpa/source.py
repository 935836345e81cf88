"""Chooses TPA's sampler."""

from streamgen.models.base import Setup, Source
from streamgen.models.tpa.exact import ExactSource
from streamgen.models.tpa.model import TPA
from streamgen.models.tpa.tiered import TieredSource


def tpa_source(model: TPA, setup: Setup) -> Source:
    if model.sampler == "exact":
        return ExactSource(model, setup)
    if model.sampler == "tiered":
        return TieredSource(model, setup)
    from streamgen.models.tpa.bucketed import BucketedSource  # its kernels take time to import

    return BucketedSource(model, setup)
