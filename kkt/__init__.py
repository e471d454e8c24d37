"""The equilibrium problem, stated apart from the methods that solve it."""
