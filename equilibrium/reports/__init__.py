"""Results for people: terminal text, findings, figures and HTML."""
