"""equilibrium solvers"""

import textwrap


def solvers() -> None:
    """Show which solvers for --method mcp were found, and how to get the others."""
    from kkt.solvers.catalogue import findings

    for finding in findings():
        unusable = "broken" if finding.is_broken else "not found"
        print(f"{finding.solver:<9} {f'found: {finding.place}' if finding.place else unusable}")
        print(_paragraph(finding.note))
    print(f"{'auto':<9} takes path if it is found and the problem fits, else embedded")


def _paragraph(text: str) -> str:
    lines = textwrap.fill(text, 70, break_long_words=False, break_on_hyphens=False)
    return textwrap.indent(lines, " " * 10)
