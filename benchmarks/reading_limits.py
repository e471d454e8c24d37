"""Pass each limit on a case at its real size, under a cap on memory and processor time. For Linux.

    python benchmarks/reading_limits.py

`equilibrium check` must exit with 2 and name the limit.
"""

import gzip
import os
import resource
import subprocess
import sys
import tempfile
import zipfile
from pathlib import Path

import numpy as np
import pyarrow as pa
from pyarrow import parquet

from equilibrium.files import limits

MEMORY_BYTES, CPU_SECONDS = 2_000_000_000, 20

CASE = '[series]\nfile = "series*"\n[demand]\nfixed_mw = "demand"\nprice_cap_per_mwh = 1\n'
HEADER, ROW = b"scenario,demand\n", b"a,1\n"
PLANT = "[generators.g{}]\ncapacity_mw = 1\n"
FUTURE = '[contracts.c{}]\ntype = "future"\npricing = "market"\nstrike_per_mwh = 1\n'


def repeated(row, count, header=HEADER):
    """A gzip file of at least `count` rows. Its members repeat, so it is quick to make."""
    batch = min(count, 10_000_000 // len(row) + 1)
    return gzip.compress(header) + gzip.compress(row * batch) * -(-count // batch)


def numbered(table, count):
    return "".join(map(table.format, range(count)))


def crossed(entries, values):
    return "[scenarios]\n" + numbered(f"e{{}} = {list(range(values))}\n", entries)


def sparse_file(path):
    with path.open("wb") as file:
        file.truncate(limits.FILE_BYTES.most + 1)


def workbook(path):
    with (
        zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive,
        archive.open("xl/workbook.xml", "w") as part,
    ):
        for _ in range(limits.WORKBOOK_BYTES.most // 10**6 + 1):
            part.write(b" " * 10**6)


def long_parquet(path):
    batch = pa.table({"scenario": np.ones(10**6, "i1"), "demand": np.ones(10**6, "i1")})
    with parquet.ParquetWriter(path, batch.schema) as writer:
        for _ in range(limits.ROWS.most // len(batch) + 1):
            writer.write(batch)


def many_files(path):
    for number in range(limits.FILES.most + 1):
        path.with_name(f"series{number}").write_bytes(HEADER + ROW)


def trials():
    """The limit, how it is passed, the series (bytes, or a function that writes it), more keys."""
    small, year = HEADER + ROW, HEADER + ROW * 8760
    wide = b"scenario," + b",".join(b"c%d" % n for n in range(999)) + b"\n"
    names = HEADER + b"".join(b"%d,1\n" % n for n in range(limits.SCENARIOS.most + 1))
    yield limits.CASE_FILE_BYTES, "comments", small, "#" * limits.CASE_FILE_BYTES.most
    yield limits.FILES, "a pattern", many_files, ""
    yield limits.FILE_BYTES, "plain", sparse_file, ""
    yield limits.FILE_BYTES, "gzip of 20 GB", repeated(b"a" * 996 + b",1\n", 20_000_000), ""
    yield limits.WORKBOOK_BYTES, "xlsx", workbook, ""
    yield limits.LINE_BYTES, "gzip of 1 GB", repeated(b"1", 10**9), ""
    yield limits.ROWS, "gzip", repeated(ROW, limits.ROWS.most + 1), ""
    yield limits.ROWS, "Parquet", long_parquet, ""
    yield limits.COLUMNS, "text", b"scenario" + b",c" * limits.COLUMNS.most + b"\n", ""
    yield limits.CELLS, "gzip", repeated(b"1," * 999 + b"1\n", 250_001, wide), ""
    yield limits.SCENARIOS, "names", names, ""
    yield limits.SCENARIOS, "10^30 crossed", small, crossed(30, 10)
    yield limits.STEPS, "one scenario", repeated(ROW, limits.STEPS.most + 1), ""
    yield limits.TECHNOLOGIES, "generators", small, numbered(PLANT, limits.TECHNOLOGIES.most + 1)
    yield limits.CONTRACTS, "futures", small, numbered(FUTURE, limits.CONTRACTS.most + 1)
    yield limits.SIZE, "crossed years", year, crossed(5, 10)


def cap():
    resource.setrlimit(resource.RLIMIT_AS, (MEMORY_BYTES, MEMORY_BYTES))
    resource.setrlimit(resource.RLIMIT_CPU, (CPU_SECONDS, CPU_SECONDS))


def attempt(series, keys):
    """The exit status, the message, and the resources used."""
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "case.toml").write_text(CASE + keys)
        path = Path(folder, "series")
        series(path) if callable(series) else path.write_bytes(series)
        command = [sys.executable, "-m", "equilibrium", "check", folder]
        with subprocess.Popen(command, stderr=subprocess.PIPE, text=True, preexec_fn=cap) as child:
            message = child.stderr.read()
            _, status, usage = os.wait4(child.pid, 0)
    return os.waitstatus_to_exitcode(status), message, usage


def main():
    failures = 0
    for limit, way, series, keys in trials():
        status, message, usage = attempt(series, keys)
        is_refused = status == 2 and f"{limit.what}, and the limit is {limit.most:,}" in message
        failures += not is_refused
        print(
            f"{limit.what:40} {way:14} {usage.ru_utime + usage.ru_stime:5.1f} s "
            f"{usage.ru_maxrss / 1e3:5.0f} MB  {'refused' if is_refused else message[-300:]}",
            flush=True,
        )
    sys.exit(bool(failures))


if __name__ == "__main__":
    main()
