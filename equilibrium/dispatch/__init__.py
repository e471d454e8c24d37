"""The second stage: least-cost operation of given capacities, scenario by scenario."""
