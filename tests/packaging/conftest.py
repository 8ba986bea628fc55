import sys
from pathlib import Path

# The set-up script's modules are not a package, since one called `packaging` would hide PyPI's.
sys.path.insert(0, str(Path(__file__).parents[2] / "packaging"))
