"""The owner's settings, as found before we first wrote to a device."""

import json
from pathlib import Path

from controller.daemon.alarms import log
from controller.daemon.state_folder import read_state, write_state
from drivers.devices.interface import OwnerSettings
from drivers.files.durable import rename_durably, set_aside


class OwnerCopy:
    """`<stem>.held.json` exists from before the first write until a release is confirmed, and is never overwritten.

    It then becomes `<stem>.released.json`. Renaming needs no space, so control comes and goes on a full disk too.
    """

    def __init__(self, stem: Path, profile: str | None) -> None:
        self._held, self._released = Path(f"{stem}.held.json"), Path(f"{stem}.released.json")
        self._profile = profile and Path(profile).name
        self.settings: OwnerSettings | None = None

    def recover(self) -> None:
        """Picks up the copy that a crash left behind."""
        try:
            content = read_state(self._held)
            if content is not None and content["profile"] != self._profile:
                raise ValueError("it is of another profile")
            self.settings = None if content is None else dict(content["settings"])
        except (ValueError, KeyError, TypeError) as error:
            kept = set_aside(self._held)
            log.warning(
                "The saved settings in %s cannot be used (%s). Check the device's settings by hand.", kept, error
            )

    def keep(self, settings: OwnerSettings) -> None:
        content = {"profile": self._profile, "settings": json.loads(json.dumps(settings))}
        try:
            unchanged = read_state(self._released) == content
        except ValueError:
            unchanged = False
        if unchanged:
            rename_durably(self._released, self._held)
        else:
            write_state(self._held, content)
        self.settings = settings

    def restored(self) -> None:
        if self._held.exists():
            rename_durably(self._held, self._released)
        self.settings = None
