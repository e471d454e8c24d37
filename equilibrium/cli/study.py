"""equilibrium study"""

import sys
import textwrap
from pathlib import Path
from typing import Annotated, Any

import typer

from equilibrium.cli import options
from equilibrium.cli.calibrate import Technology
from equilibrium.errors import InputError


def _list_option(meaning: str, default: str) -> Any:
    return typer.Option(metavar="LIST", help=meaning, show_default=default)


def study(
    source: options.CaseSource,
    out: Annotated[
        Path, typer.Option(metavar="DIR", help="Save the report, figures and tables here.")
    ],
    floors: Annotated[
        str | None, _list_option("Floors, as rates of return.", "0.02:0.07:0.005")
    ] = None,
    caps: Annotated[
        str | None, _list_option("Caps, as rates of return.", "0.1:0.15:0.01,none")
    ] = None,
    sharing: Annotated[
        str | None, _list_option("The investor's share beyond floor and cap.", "0,0.1")
    ] = None,
    pricing: Annotated[
        str | None, _list_option("How the premium is set.", "zero_premium,negotiated")
    ] = None,
    weights: Annotated[
        str | None, _list_option("Expectation weights, with no contract.", "0.5:1:0.05")
    ] = None,
    bargaining_powers: Annotated[
        str | None, _list_option("The investor's bargaining powers, for figure 8.", "0:1:0.1")
    ] = None,
    technology: Technology = None,
    assignments: options.Assignments = None,
    no_contracts: options.NoContracts = False,
    tolerance: options.Tolerance = 1e-6,
    threads: options.Threads = None,
) -> None:
    """Try a grid of cap-and-floor designs on a case, and write a report.

    A LIST is values and START:STOP:STEP ranges, joined by commas.
    """
    from equilibrium.cli.progress import reporting, stopping_at_once

    texts = {"floors": floors, "caps": caps, "sharing": sharing, "pricing": pricing}
    texts |= {"weights": weights, "bargaining_powers": bargaining_powers}
    with reporting("Reading the case") as report:
        with stopping_at_once():
            from equilibrium.reports import study as paper
            from equilibrium.studies import results

            lists = _parse_lists(texts)
            results.check_destination(out)
            found = paper.study(
                options.read_case(source, assignments, no_contracts),
                technology=technology,
                tolerance=tolerance,
                threads=threads,
                progress=lambda done, total: report(f"Solved {done} of {total} points"),
                **lists,
            )
        report("Drawing the figures", at_once=True)
        try:
            found.save(out)
        except BaseException:
            _print(
                found.metadata.name, found.headline, found.findings
            )  # so that the work is not wholly lost
            raise
    _print(found.metadata.name, found.headline, found.findings)
    print(f"Saved the study. Open {out / paper.REPORT}.", file=sys.stderr)
    if not found.is_complete:
        raise typer.Exit(options.ExitStatus.NOT_SOLVED)


def _parse_lists(texts: dict[str, str | None]) -> dict[str, Any]:
    """Each is written as the values of a sweep's --vary are."""
    from equilibrium.studies.sweep_plan import parse_variations

    lists = {}
    for name, text in texts.items():
        if text is None:
            continue
        option = f"--{name.replace('_', '-')}"
        try:
            (lists[name],) = parse_variations([f"{name}={text}"]).values()
        except InputError as error:
            raise InputError(
                f"{option}: found {text!r:.80}; give values or START:STOP:STEP ranges, joined by "
                "commas, such as 0.02:0.05:0.01,0.07. A range must reach its stop, within "
                "10,000 steps."
            ) from error
    return lists


def _print(name: str, headline: list[str], findings: list[str]) -> None:
    wrapper = textwrap.TextWrapper(
        88, initial_indent="- ", subsequent_indent="  ", break_on_hyphens=False
    )
    print(
        "\n".join(
            [name, "", *map(wrapper.fill, headline), "", "In detail:", *map(wrapper.fill, findings)]
        )
    )
