"""The example configs, which ship inside the package."""

from pathlib import Path

from inoisy_py.errors import InputError


def examples() -> dict[str, Path]:
    package = Path(__file__).parents[1]
    # An editable install reads them from the checkout.
    folder = package / "configs" if (package / "configs").is_dir() else package.parent / "configs"
    return {path.stem: path for path in sorted(folder.glob("*.yaml"))}


def find_example(name: str) -> Path:
    from inoisy_py.config.values import suggestion

    known = examples()
    if (stem := name.removesuffix(".yaml").lower()) not in known:
        raise InputError(f"there is no example {name!r}; {suggestion(stem, known)}")
    return known[stem]
