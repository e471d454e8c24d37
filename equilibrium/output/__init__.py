"""Tables, saved results and terminal output."""
