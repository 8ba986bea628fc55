"""Where the files that ship with the app are."""

from pathlib import Path


def resource_folder(name: str) -> Path:
    """A folder of `resources/`: inside the package once built, beside it in a checkout."""
    package = Path(__file__).parent.parent
    built = package / "resources"
    return (built if built.is_dir() else package.parent / "resources") / name
