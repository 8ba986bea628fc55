"""Where the files that ship with the app are."""

from pathlib import Path


def resource_folder(name: str) -> Path:
    """A folder of `resources/`, or `docs`: inside the package once built, and beside it in a
    checkout."""
    package = Path(__file__).parent.parent
    built = package / "resources"
    if built.is_dir():
        return built / name
    return package.parent / (name if name == "docs" else f"resources/{name}")
