"""Solve and validate seeded random markets with real stores, carbon, interconnectors and periods.

python benchmarks/random_systems.py --count 500

The outcomes and the exit status are as in random_mechanisms.py.
"""

import sys
from pathlib import Path

sys.path.insert(0, str(Path(__file__).resolve().parents[1]))

from benchmarks.random_mechanisms import main
from tests.random_systems import random_system_case

if __name__ == "__main__":
    sys.exit(main(random_system_case, __doc__))
