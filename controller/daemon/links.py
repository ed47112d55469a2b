"""All devices together: opening them, polling them, and letting go of them."""

import asyncio
from collections.abc import Mapping
from math import inf

from controller.daemon.alarms import Alarms
from controller.daemon.hold import Hold
from controller.daemon.link import Link
from controller.daemon.owner_copy import unclaimed_copies
from controller.daemon.wiring import used_controls
from controller.settings import Settings
from drivers.clock import Clock
from drivers.devices.interface import Control, Device, DeviceError, Quantity, Reading

RELEASE_PATIENCE_S = 8.0
RELEASE_RETRY_S = 0.5


class Links:
    def __init__(
        self, settings: Settings, devices: Mapping[str, Device], clock: Clock, alarms: Alarms, *, writes: bool
    ) -> None:
        self.clock = clock
        self.stale_after_s = settings.control.stale_after
        self.by_name: dict[str, Link] = {}
        used = used_controls(settings)
        for name, device in devices.items():
            controls = device.abilities.controls if writes else ()
            holds = [Hold(device, control, settings, clock, alarms) for control in controls]
            # A control that the config no longer uses is still released if a crash left it held.
            kept = {hold.control: hold for hold in holds if hold.written or (name, hold.control) in used}
            self.by_name[name] = Link(device, kept, clock, alarms)
        self.holds = [hold for link in self.by_name.values() for hold in link.holds.values()]
        for path in unclaimed_copies(settings.site.state_dir, settings.devices):
            cure = "Put it back in the config and run `steadywatt release`, or release it by hand and delete that file."
            alarms.set(str(path), f"a device that the config no longer names may still be in a forced mode. {cure}")

    def fresh(self, device: str | None, quantity: Quantity) -> Reading | None:
        return None if device is None else self.by_name[device].fresh(quantity, self.stale_after_s)

    def value(self, device: str | None, quantity: Quantity) -> float | None:
        reading = self.fresh(device, quantity)
        return None if reading is None else reading.value

    def hold(self, device: str | None, control: Control) -> Hold | None:
        return None if device is None else self.by_name[device].holds.get(control)

    def in_force(self, device: str | None, control: Control) -> float | None:
        hold = self.hold(device, control)
        return None if hold is None else hold.in_force

    async def poll(self, patience_s: float) -> None:
        """Asks all, but waits only for those that answered in time before. The others' readings come in later."""
        deadline = self.clock.monotonic() + patience_s
        for link in [link for link in self.by_name.values() if link.ask() and link.poll_s <= patience_s]:
            if not link.polled.is_set():
                await self.clock.wait(link.polled, deadline - self.clock.monotonic())

    def wake(self) -> None:
        for link in self.by_name.values():
            link.wake()

    async def release_all(self, patience_s: float = RELEASE_PATIENCE_S, *, thorough: bool = False) -> dict[str, str]:
        """For when the links' tasks are not running. Returns the error of each device that did not confirm.

        Unless `thorough`, a device that we never reached, and so never commanded, is not waited for.
        """
        errors: dict[str, str] = {}
        loop = asyncio.get_running_loop()
        deadline = loop.time() + patience_s

        async def release(link: Link) -> None:
            pending = [
                hold
                for hold in link.holds.values()
                if hold.written or hold.owner.settings is not None or (thorough and hold.must_release)
            ]
            while pending:
                for hold in list(pending):
                    try:
                        await hold.release()
                        if hold.unheard_since is not None:
                            await self._repeat_if_present(link, hold)
                        pending.remove(hold)
                    except Exception as error:
                        errors[link.device.name] = str(error)
                if pending and loop.time() >= deadline:
                    return
                await asyncio.sleep(RELEASE_RETRY_S if pending else 0)
            errors.pop(link.device.name, None)

        await asyncio.gather(*map(release, self.by_name.values()))
        return errors

    async def _repeat_if_present(self, link: Link, hold: Hold) -> None:
        """There is no waiting for its next message here, so a device that spoke lately counts as present."""
        await link.poll(self.clock.monotonic())
        if self.clock.monotonic() - link.heard_at <= self.stale_after_s:
            hold.heard(inf)
            await hold.release()
        elif hold.control != Control.SWITCH:  # a plug may report only every few minutes
            raise DeviceError("the release was sent, but the device is silent")
