"""Adds to the summary of a result that is already stored."""

import shutil
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from ..errors import OutputError
from . import hdf5, solution
from .folder import staged
from .tables import to_json


def amend_summary(folder: Path, summary: Mapping[str, Any], additions: Mapping[str, Any], what: str) -> None:
    """solution.h5 holds the summary too. A copy is changed, since a kill while writing would spoil the file itself."""
    text = to_json({**summary, **additions})
    with staged(folder, what=what) as staging:
        shutil.copyfile(folder / solution.FILE, staging / solution.FILE)
        with hdf5.reopen(staging / solution.FILE) as file:
            if file.attrs["summary"] != to_json(summary):
                raise OutputError(f"{folder}: another result has been stored here meanwhile, and is left as it is")
            file.attrs["summary"] = text
        (staging / "summary.json").write_text(text)
