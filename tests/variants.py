"""The variants of the outside case `days`."""

import tomllib

import equilibrium as eq


def dotted(table, prefix=""):
    for key, value in table.items():
        if isinstance(value, dict):
            yield from dotted(value, f"{prefix}{key}.")
        else:
            yield prefix + key, None if value == "none" else value


def variant(shared, name, changes=None):
    folder = shared / "cases" / "days"
    rows = tomllib.loads((folder / "variants.toml").read_text(encoding="utf-8"))
    return eq.load_case(folder, dict(dotted(rows[name]["set"])) | (changes or {}))
