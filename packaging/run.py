"""Set PopSim up in .venv if need be, then open it, test it or build its installers.

python3 packaging/run.py [ARGUMENTS FOR POPSIM]
python3 packaging/run.py test [ARGUMENTS FOR PYTEST]
python3 packaging/run.py build
"""

# This file keeps to syntax that any Python 3 can read, so that an old one gets to say so.
import sys

OLDEST_PYTHON = (3, 11)

if __name__ == "__main__":
    if sys.version_info < OLDEST_PYTHON:
        needed = ".".join(map(str, OLDEST_PYTHON))
        found = sys.version.split()[0]
        sys.exit(
            "PopSim needs Python " + needed + " or newer, and this is Python " + found + ".\n"
            "Install a newer one and run this script with it."
        )

    import os

    # Python does this itself, except under -I or PYTHONSAFEPATH.
    sys.path.insert(0, os.path.dirname(os.path.realpath(__file__)))

    from launcher import main

    sys.exit(main(sys.argv[1:]))
