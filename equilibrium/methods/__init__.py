"""Ways to find an equilibrium. Each maps a Market and Settings to an Attempt."""
