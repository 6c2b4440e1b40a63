"""Reconciles all of one real device's settings, in its own messages and within its rate limit."""

import math
from collections.abc import Callable, Collection, Mapping
from typing import Any

from wattville.base.errors import InputError
from wattville.messaging.mqtt.decoder import Decoder
from wattville.messaging.mqtt.device_topics import DeviceTopics, OwnWord
from wattville.runtime.live.device_setting import RELEASED, DeviceSetting, spelt
from wattville.runtime.live.reconciler import CommandStatus, Complaint
from wattville.runtime.live.restore_file import RestoreEntry, RestoreFile

_LISTENING_S = 1.0  # for retained values and answers, before the first command over a new connection
_DISK_RETRY_S = 5.0
_LEAST_FLOW_KW = 0.001
_LIMITS = ("limit_kw", "limit_a")


class DeviceControl:
    """`publish` says whether a message left. `complain` takes a sentence, and whether it belongs in the notes."""

    def __init__(
        self,
        address: str,
        wiring: DeviceTopics,
        decoder: Decoder,
        safe: Mapping[str, Any],
        gap_s: float,
        file: RestoreFile,
        publish: Callable[[str, str], bool],
        complain: Callable[[str, bool], None],
        outputs: Collection[str],
    ) -> None:
        self._address, self._decoder, self._safe, self._gap_s = address, decoder, safe, gap_s
        self._file, self._publish, self._complain = file, publish, complain
        groups = [group for group in wiring.groups if group.output in outputs]
        self.settings = [DeviceSetting(group, wiring, safe.get(group.output)) for group in groups]
        self._outputs: Mapping[str, Any] = {}
        self._free_at_s = -math.inf
        self._listens_until_s = math.inf  # while the device cannot be reached
        self._disk_failed = False
        self._saved: list[tuple[bool, Any, str]] = []
        for setting in self.settings:
            if left := file.entries.get(setting.command):
                owners = OwnWord(left.owners, left.spelling) if left.spelling else left.owners
                setting.reconciler.take_over(owners, left.fallback)
                for each in self._beside(setting):
                    each.ceiling = left.ceiling if each.group.reading == each.group.output else None

    @property
    def status(self) -> CommandStatus:
        statuses = (setting.reconciler.status for setting in self.settings)
        return max(statuses, key=list(CommandStatus).index, default=CommandStatus.CONFIRMED)

    @property
    def owners(self) -> dict[str, Any]:
        """The values that its owner has chosen, by their readings."""
        pairs = ((each.group.reading, each.reconciler) for each in self.settings)
        found = {name: own.owners if own.owed else own.reported for name, own in pairs if name}
        return {name: value for name, value in found.items() if value is not None}

    def want(self, outputs: Mapping[str, Any]) -> None:
        self._outputs = outputs
        for setting in self.settings:
            value = setting.value_for(outputs.get(setting.group.output))
            setting.reconciler.want(min(value, setting.ceiling) if value and setting.ceiling else value)

    def reach(self, now_s: float | None) -> None:
        """The device can be reached from now on, or with None it cannot. Either way it may have missed a command."""
        self._listens_until_s = math.inf if now_s is None else now_s + _LISTENING_S
        for setting in self.settings:
            setting.reconciler.doubt(cut_off=now_s is None)
        asks = {(each.ask.topic, each.ask.payload) for own in self.settings for each in own.group.messages if each.ask}
        for ask in sorted(asks) if now_s is not None else ():
            self._publish(*ask)

    def hear(self, readings: Mapping[str, Any], now_s: float, retained: bool) -> None:
        for setting in self.settings:
            name, reconciler = setting.group.reading or "", setting.reconciler
            if (key := self._decoder.keys.get(name, setting.key)) != setting.key:
                setting.key = key
                if "{key}" in setting.command[1]:  # what was sent under another key was not understood
                    reconciler.doubt()
            if not retained:
                reconciler.hear()
            if name in readings:
                reconciler.report(self._decoder.own_words.get(name) or readings[name], now_s, retained)
            elif setting.group.output == "on" and "power_kw" in readings and self._decoder.is_switched:
                reconciler.infer(abs(readings["power_kw"]) > _LEAST_FLOW_KW or None)
            elif setting.name == "power_kw" and "power_kw" in readings and not (setting.has_release or reconciler.owed):
                reconciler.infer(readings["power_kw"])  # the best sign of a setpoint that is not reported
            if name == setting.group.output and name in _LIMITS and name in readings:
                if not any(each.reconciler.owed for each in self._beside(setting)):
                    setting.ceiling = readings[name]
                elif reconciler.owners is not None:
                    setting.ceiling = reconciler.owners
                self.want(self._outputs)

    def hand_back(self, now_s: float) -> None:
        """To its safe state, and otherwise to its owner. This waits for nothing, not even a device that seems away."""
        self._outputs = {}
        for setting in self.settings:
            own, safe = setting.reconciler, setting.value_for(self._safe.get(setting.group.output))
            if safe is None and self._safe and setting.has_release and not setting.group.reading and not own.owed:
                safe = RELEASED
            own.hand_back(safe)
        self._free_at_s = -math.inf
        self._review(now_s)
        self._send([each for each in self.settings if each.reconciler.due_s() <= now_s], now_s)
        if self._listens_until_s == math.inf:
            self.reach(None)  # so that this does not count as sent

    def settle(self, now_s: float) -> float:
        """Send what is due, and say when to come again."""
        self._review(now_s)
        if self._listens_until_s == math.inf:
            return math.inf
        if self._due_s() <= now_s:
            self._send([each for each in self.settings if each.reconciler.due_s() <= now_s], now_s)
        for setting in self.settings:
            if setting.reconciler.wanted is None:
                setting.repeat_at_s = math.inf
            elif now_s >= setting.repeat_at_s:
                self._write(setting, now_s, repeats_only=True)
        return min([self._due_s(), *(each.repeat_at_s for each in self.settings)])

    def finish(self) -> None:
        """The run ends. What is unconfirmed stays on the disk."""
        for setting in self.settings:
            if setting.reconciler.awaits_confirmation:
                kept = f"It stays in {self._file.path.name} for the next run" if self._file.path else "Check the device"
                self._complain(f"was not confirmed to be back at {setting.named_target}. {kept}", True)
            else:
                setting.reconciler.close()
        self._save()

    def _beside(self, setting: DeviceSetting) -> list[DeviceSetting]:
        """The settings of the same output, this one too."""
        return [each for each in self.settings if each.group.output == setting.group.output]

    def _entry(self, setting: DeviceSetting) -> RestoreEntry | None:
        own = setting.reconciler
        if not own.owed:
            return None
        return RestoreEntry(
            device=self._address,
            setting=setting.name,
            command=setting.command,
            owners=str(own.owners) if isinstance(own.owners, str) else own.owners,
            spelling=getattr(own.owners, "spelling", None),
            fallback=own.fallback,
            ceiling=next((each.ceiling for each in self._beside(setting) if each.ceiling), None),
            messages=setting.messages(own.way_back),
        )

    def _due_s(self) -> float:
        waiting = [each.reconciler for each in self.settings if each.reconciler.due_s() < math.inf]
        listening_s = self._listens_until_s if any(each.is_uninformed for each in waiting) else -math.inf
        return max(min((each.due_s() for each in waiting), default=math.inf), self._free_at_s, listening_s)

    def _review(self, now_s: float) -> None:
        for setting in self.settings:
            own, name = setting.reconciler, setting.name
            match own.review(now_s):
                case Complaint.IGNORED:
                    seen = f"last reported {spelt(own.reported)}" if own.ever_reported else "has not answered"
                    self._complain(f"does not obey: it was told {setting.named_target}, and {seen}", True)
                case Complaint.UNREPORTED:
                    self._complain(f"never reports {name}, so its commands cannot be confirmed", True)
                case Complaint.GUESSED if own.fallback != RELEASED:
                    self._complain(f"had not reported {name} in time, so it gets {setting.named_target}", False)
                case Complaint.UNKNOWN:
                    self._complain(f"had not reported {name} before the command, so that cannot be restored", True)
        if not self._disk_failed or now_s >= self._free_at_s:
            self._save(now_s)

    def _send(self, due: list[DeviceSetting], now_s: float) -> None:
        if not due:
            return
        unowed = [setting for setting in due if not setting.reconciler.owed]
        for setting in due:
            setting.reconciler.borrow()
        if self._save(now_s):
            self._disk_failed = False
        else:  # a release is still safe
            due = [setting for setting in due if setting.reconciler.wanted is None]
            for setting in unowed:
                setting.reconciler.close()
        for setting in due:
            if self._write(setting, now_s):
                setting.reconciler.sent(now_s)
            else:  # the broker is lost or stuck
                self._free_at_s = max(self._free_at_s, now_s + _LISTENING_S)
        self._free_at_s = max(self._free_at_s, now_s + self._gap_s)

    def _write(self, setting: DeviceSetting, now_s: float, repeats_only: bool = False) -> bool:
        own, messages = setting.reconciler, setting.group.messages
        if own.wanted is not None and messages[0].when == "released":
            return True
        setting.repeat_at_s = min((now_s + each.repeat / 1e6 for each in messages if each.repeat), default=math.inf)
        return all(self._publish(*message) for message in setting.messages(own.target, repeats_only))

    def _save(self, now_s: float = 0.0) -> bool:
        debts = [(each.reconciler.owed, each.reconciler.way_back, each.key) for each in self.settings]
        if debts == self._saved:
            return True
        try:
            self._file.update({setting.command: self._entry(setting) for setting in self.settings})
        except InputError as error:
            if not self._disk_failed:
                self._complain(f"gets no new command, since what to restore cannot be kept: {error.faults[0]}", True)
            self._disk_failed, self._free_at_s = True, now_s + _DISK_RETRY_S
            return False
        self._saved = debts
        return True
