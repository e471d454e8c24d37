"""The equilibrium's conditions, one function to a family. They take a market in scaled units."""
