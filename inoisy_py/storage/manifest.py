"""manifest.json: what each file in a sweep's folder is."""

import json
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from inoisy_py.errors import InputError
from inoisy_py.storage.staging import cannot_write, check_output
from inoisy_py.storage.text_files import write_text


def update_manifest(folder: Path, config: Path, members: Iterable[dict[str, Any]]) -> None:
    """Add to the entries that earlier sweeps into this folder left. Makes the folder."""
    path = folder / "manifest.json"
    try:
        folder.mkdir(parents=True, exist_ok=True)
        known = (
            {row["file"]: row for row in json.loads(path.read_bytes())["members"]}
            if path.exists()
            else {}
        )
    except OSError as error:
        raise cannot_write(folder, error) from None
    except (ValueError, KeyError, TypeError):
        raise InputError(f"{path} is not a sweep's manifest; move it, or use -o") from None
    wanted = dict(known)
    for row in members:
        products = [*known.get(row["file"], {}).get("products", []), *row.get("products", [])]
        merged = {"products": list({p["file"]: p for p in products}.values())} if products else {}
        wanted[row["file"]] = row | {"config": str(config.absolute())} | merged
    if wanted == known:  # The usual case for all but the first job of an array.
        return
    text = json.dumps({"members": list(wanted.values())}, indent=1) + "\n"
    check_output(path, len(text), force=True)
    write_text(path, text, force=True)
