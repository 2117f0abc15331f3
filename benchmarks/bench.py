"""The benchmarks of docs/performance.md. Each prints Markdown tables. Run nothing else meanwhile."""

import argparse
import subprocess
import sys

from programs import ours
from sites import basin
from topics import counts, estimates, growth, many_wells, minres, scripts, tight_rock

USUAL = (
    scripts.tracking,
    scripts.level7,
    scripts.precision,
    tight_rock.tight,
    tight_rock.tight_range,
    tight_rock.tight_hard,
    many_wells.wells,
    minres.flat_cells,
    growth.layers,
    estimates.estimates,
)
FURTHER = counts.sweeps, counts.capped, minres.iterations, growth.scale, growth.steps, growth.meshes, estimates.meshing


def chosen_benchmarks():
    known = {each.__name__: [each] for each in (*USUAL, *FURTHER)} | {"all": [*USUAL, *FURTHER]}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("only", nargs="*", help=f"any of: {', '.join(known)}")
    names = parser.parse_args().only
    if unknown := set(names) - known.keys():
        parser.error(f"unknown benchmarks: {', '.join(sorted(unknown))}; there are {', '.join(known)}")
    return [each for name in names for each in known[name]] or USUAL


def main():
    benchmarks, failed = chosen_benchmarks(), []
    for case in ("tracking", "tight", "sparse", basin(1, cells=(2, 2, 6))):  # warms the compiler's cache
        ours("simulate", case, "time.steps=1")
    for benchmark in benchmarks:
        try:
            benchmark()
        except subprocess.CalledProcessError as error:  # the others are still worth their time
            print(f"{error}\n{error.stderr}", file=sys.stderr)
            failed.append(benchmark.__name__)
    if failed:
        sys.exit(f"failed: {', '.join(failed)}")


if __name__ == "__main__":
    main()
