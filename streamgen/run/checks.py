"""What a run refuses before it touches anything."""

import os

from streamgen.core.errors import UsageError
from streamgen.core.files import check_writable
from streamgen.pipeline.spec import StreamSpec
from streamgen.run.options import RunOptions


def check_files(spec: StreamSpec, options: RunOptions) -> None:
    """Every file can be written, and no two options name the same one."""
    if options.checkpoint and os.path.exists(options.checkpoint) and not os.path.isfile(options.checkpoint):
        raise UsageError(f"--checkpoint {options.checkpoint}: not a plain file; name one")
    given = getattr(spec.model, "input", None)
    inputs = [("--initial", spec.grow_from.initial)]
    inputs += [("INPUT", path) for path in (given if isinstance(given, tuple) else [given])]
    outputs = {"--checkpoint": options.checkpoint, "--summary": options.summary}
    outputs["--id-map"] = getattr(spec.model, "reading", spec.grow_from.reading).id_map
    if (truth := options.patterns.truth) and "://" not in truth:
        outputs["--truth"] = truth
    seen: dict[str, str] = {}
    for flag, path in [*inputs, ("--to", options.output.to), *outputs.items()]:
        if path is None or path in ("-", os.devnull):
            continue
        if flag in outputs:
            check_writable(path, flag)
        if (other := seen.setdefault(os.path.realpath(path), flag)) != flag:
            raise UsageError(f"{flag} {path}: that is the file of {other} too; name another")
