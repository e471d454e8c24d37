import re
from pathlib import Path

TUTORIAL = Path(__file__).resolve().parents[2] / "docs" / "tutorial.md"


def test_each_block_of_the_tutorial_prints_what_the_page_shows(capsys):
    text = TUTORIAL.read_text(encoding="utf-8")
    blocks = re.findall(r"```python\n(.*?)```\n(?:\n```text\n(.*?)```)?", text, re.DOTALL)
    assert len(blocks) == text.count("```python") > 0
    session = {}
    for code, shown in blocks:
        exec(code, session)
        printed = capsys.readouterr().out
        if "pprint" in code:  # its layout is Pyomo's, and differs between releases
            assert "capacity[peaker]" in printed
            assert "margin[peaker,year]" in printed
        else:
            assert printed == shown
