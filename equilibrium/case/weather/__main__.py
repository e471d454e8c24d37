"""Write synthetic hourly demand, solar and wind for Great Britain. The defaults give gb2035's."""

import argparse
import gzip
from pathlib import Path

from equilibrium.case.weather.generator import SEED, YEARS, generate

_MAX_SEED = 2**32 - 1
_MAX_YEARS = 150  # nanosecond timestamps end in 2262


def main(arguments: list[str] | None = None) -> None:
    parser = argparse.ArgumentParser("python -m equilibrium.case.weather", description=__doc__)
    parser.add_argument("file", type=Path, help="a new .csv or .csv.gz file")
    parser.add_argument("--seed", type=int, default=SEED, help="default: %(default)s")
    parser.add_argument("--years", type=int, default=YEARS, help="default: %(default)s")
    options = parser.parse_args(arguments)
    if not 0 <= options.seed <= _MAX_SEED:
        parser.error(f"--seed is {options.seed}. Give a number from 0 to {_MAX_SEED}.")
    if not 1 <= options.years <= _MAX_YEARS:
        parser.error(f"--years is {options.years}. Give a number from 1 to {_MAX_YEARS}.")
    if not options.file.name.endswith((".csv", ".csv.gz")):
        parser.error(f"{options.file}: give a name that ends in .csv or .csv.gz.")

    table = generate(options.seed, options.years)
    content = table.to_csv(date_format="%Y-%m-%dT%H:%MZ", lineterminator="\n").encode()
    if options.file.suffix == ".gz":
        content = gzip.compress(content, mtime=0)  # no timestamp, so the bytes repeat
    try:
        _write_new(options.file, content)
    except OSError as error:
        parser.error(f"{options.file}: {error.strerror}. Name a new file in a writable folder.")


def _write_new(path: Path, content: bytes) -> None:
    file = path.open("xb")
    try:
        with file:
            file.write(content)
    except BaseException:
        path.unlink()  # a cut-off series could pass for a shorter one
        raise


if __name__ == "__main__":
    main()
