"""Investment equilibria of electricity markets with risk-averse investors."""
