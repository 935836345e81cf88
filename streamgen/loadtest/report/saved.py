"""`streamgen report`: the page for runs that --summary has saved."""

import json
import os
from collections.abc import Sequence
from dataclasses import fields
from pathlib import Path

from streamgen.core.errors import UsageError
from streamgen.core.files import check_writable, read_text, write_atomically
from streamgen.loadtest.report.charts import COLOURS
from streamgen.loadtest.report.page import report_page
from streamgen.loadtest.summary import LoadSummary


def write_report(paths: Sequence[str], out: str) -> None:
    if len(paths) > COLOURS:
        raise UsageError(f"report compares at most {COLOURS} runs, not {len(paths)}")
    check_writable(out, "--out")
    if os.path.realpath(out) in map(os.path.realpath, paths):
        raise UsageError(f"--out {out}: that is one of the runs; name another file")
    stems = [Path(path).stem for path in paths]
    names = stems if len(set(stems)) == len(stems) else paths
    write_atomically(out, report_page(list(zip(names, map(_read_run, paths), strict=True))))


def _read_run(path: str) -> LoadSummary:
    text = read_text(path, "run")
    try:
        stored = json.loads(text)
        if not stored.get("operations"):
            raise UsageError(
                f"run {path}: it has no figures of a load test; save one with streamgen load --summary"
            )
        run = LoadSummary(
            **{each.name: stored[each.name] for each in fields(LoadSummary) if each.name in stored}
        )
        report_page(
            [(path, run)]
        )  # drawing it reads every value, so a damaged file is found here, by its name
    except UsageError:
        raise
    except (ValueError, TypeError, LookupError, AttributeError, ArithmeticError, RecursionError) as error:
        raise UsageError(f"run {path}: not a summary that streamgen load wrote ({error})") from None
    return run
