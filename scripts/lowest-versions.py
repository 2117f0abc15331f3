"""Prints pip constraints that hold every dependency with a lower bound in pyproject.toml at exactly that bound."""

import re
import sys
import tomllib
from pathlib import Path

_LOWER_BOUND = re.compile(r"(?P<name>[\w.-]+)[^;]*?>=\s*(?P<version>[\w.]+)")


def main() -> None:
    project = tomllib.loads(Path(sys.argv[1]).read_text(encoding="utf-8"))["project"]
    unbounded = [requirement for requirement in project["dependencies"] if not _LOWER_BOUND.match(requirement)]
    if unbounded:
        sys.exit(f"{sys.argv[1]}: give a lower bound (>=) for {', '.join(unbounded)}")
    for requirements in (project["dependencies"], *project["optional-dependencies"].values()):
        for bound in filter(None, map(_LOWER_BOUND.match, requirements)):
            print(f"{bound['name']}=={bound['version']}")


if __name__ == "__main__":
    main()
