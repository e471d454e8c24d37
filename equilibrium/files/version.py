"""The installed version, which saved files record."""


def version() -> str:
    from importlib import metadata

    return metadata.version("ldes-equilibrium")
