"""The scan so far, kept beside the output so that a stopped job can go on."""

import contextlib
import hashlib
import json
from dataclasses import dataclass
from pathlib import Path

import inoisy_py
from inoisy_py.config.schema import Config
from inoisy_py.progress import log
from inoisy_py.simulation.finished import input_stamps
from inoisy_py.storage.text_files import write_text


@dataclass(frozen=True)
class Checkpoint:
    path: Path
    # Of the data, the config and the release: losses from anything else are not reused.
    fingerprint: str

    @classmethod
    def beside(cls, output: Path, data: Path, config: Config) -> "Checkpoint":
        facts = json.dumps([input_stamps(config, data), config.to_dict(), inoisy_py.__version__])
        return cls(
            output.with_name(f".{output.name}.scan"), hashlib.sha256(facts.encode()).hexdigest()
        )

    def load(self) -> list[float]:
        with contextlib.suppress(OSError, ValueError, KeyError, TypeError):
            saved = json.loads(self.path.read_bytes())
            if saved["fingerprint"] == self.fingerprint:
                log.info("resuming the scan after %d nodes", len(saved["losses"]))
                return saved["losses"]
        return []

    def save(self, losses: list[float]) -> None:
        write_text(
            self.path, json.dumps({"fingerprint": self.fingerprint, "losses": losses}), force=True
        )

    def remove(self) -> None:
        self.path.unlink(missing_ok=True)
