"""Reconciles all of one real device's settings, in its own messages and within its rate limit."""

import math
from collections.abc import Callable, Collection, Mapping
from functools import partial
from typing import Any

from wattville.base.errors import InputError
from wattville.messaging.mqtt.decoder import Decoder
from wattville.messaging.mqtt.device_topics import DeviceTopics, MessageGroup, OwnWord, render
from wattville.runtime.live.reconciler import CommandStatus, Complaint, Reconciler
from wattville.runtime.live.restore_file import RestoreEntry, RestoreFile

_LISTENING_S = 1.0  # for retained values and answers, before the first command over a new connection
_DISK_RETRY_S = 5.0
_SETPOINT_STEP_K = 0.5  # a thermostat may round to whole degrees
_LEAST_FLOW_KW = 0.001
_RELEASED = "$released"  # stands for the profile's `released` messages


class DeviceSetting:
    """A group of messages and its reconciler."""

    def __init__(self, group: MessageGroup, wiring: DeviceTopics, decoder: Decoder, safe: Any) -> None:
        self.group, self._decoder, first = group, decoder, group.messages[0]
        self.command = first.topic, first.payload
        self.repeat_at_s = math.inf
        self._first_key = wiring.sources[group.reading][0].path[0] if group.reading else ""
        rounding = 0.5 * 10**-first.digits / abs(first.scale)
        coarse = max(rounding, _SETPOINT_STEP_K * group.output.endswith("_c"))
        tolerances = (coarse, rounding) if first.tolerance is None else (first.tolerance, first.tolerance)
        fallback = partial(self._fallback, self.value_for(safe) if first.when == "always" else None)
        self.reconciler = Reconciler(
            group.reading is not None, tolerances, fallback, first.when != "released", first.when != "held"
        )

    @property
    def key(self) -> str:
        return self._decoder.keys.get(self.group.reading or "", self._first_key)

    @property
    def has_release(self) -> bool:
        return any(each.released is not None for each in self.group.messages)

    def value_for(self, commanded: Any) -> Any:
        held = self.group.messages[0].held
        return commanded if commanded is None or held is None else held

    def messages(self, value: Any, repeats_only: bool = False) -> list[tuple[str, str]]:
        messages = [each for each in self.group.messages if each.repeat or not repeats_only]
        if value == _RELEASED:
            return [(each.topic, each.released) for each in messages if each.released is not None]
        if isinstance(value, str) and value == self.reconciler.owners:
            value = self.reconciler.owners  # in the device's own spelling
        return [(each.topic, render(each, value, self.key)) for each in messages if each.payload and value is not None]

    def entry(self, device: str) -> RestoreEntry | None:
        own = self.reconciler
        if not own.owed:
            return None
        return RestoreEntry(
            device=device,
            setting=self.group.reading or self.group.output,
            command=self.command,
            owners=str(own.owners) if isinstance(own.owners, str) else own.owners,
            spelling=getattr(own.owners, "spelling", None),
            fallback=own.fallback,
            messages=self.messages(own.way_back),
        )

    def _fallback(self, safe: Any, first_value: Any) -> Any:
        """Never a guess upward or on: only what the profile or the user has stated, or off after on."""
        for each in self.group.messages:
            if each.released is not None:
                stated = each.value_in(each.released) if self.group.reading else None
                return _RELEASED if stated is None else stated
        return safe if safe is not None else False if first_value is True else None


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
        self.settings = [DeviceSetting(group, wiring, decoder, safe.get(group.output)) for group in groups]
        self._keys = [setting.key for setting in self.settings]
        self._free_at_s = -math.inf
        self._listens_until_s = math.inf  # while the device cannot be reached
        self._disk_failed = False
        self._saved: list[tuple[bool, Any, str]] = []
        for setting in self.settings:
            if left := file.entries.get(setting.command):
                owners = OwnWord(left.owners, left.spelling) if left.spelling else left.owners
                setting.reconciler.take_over(owners, left.fallback)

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
        for setting in self.settings:
            setting.reconciler.want(setting.value_for(outputs.get(setting.group.output)))

    def reach(self, now_s: float | None) -> None:
        """The device can be reached from now on, or with None it cannot. Either way it may have missed a command."""
        self._listens_until_s = math.inf if now_s is None else now_s + _LISTENING_S
        for setting in self.settings:
            setting.reconciler.doubt()
        asks = {(each.ask.topic, each.ask.payload) for own in self.settings for each in own.group.messages if each.ask}
        for ask in sorted(asks) if now_s is not None else ():
            self._publish(*ask)

    def hear(self, readings: Mapping[str, Any], now_s: float, retained: bool) -> None:
        for place, setting in enumerate(self.settings):
            name, reconciler = setting.group.reading or "", setting.reconciler
            if self._keys[place] != setting.key:  # what was sent under another key was not understood
                self._keys[place] = setting.key
                if "{key}" in setting.command[1]:
                    reconciler.doubt()
            if not retained:
                reconciler.hear()
            if name in readings:
                reconciler.report(self._decoder.own_words.get(name) or readings[name], now_s, retained)
            elif setting.group.output == "on" and "power_kw" in readings and self._decoder.is_switched:
                reconciler.infer(abs(readings["power_kw"]) > _LEAST_FLOW_KW or None)

    def hand_back(self, now_s: float) -> None:
        """To its safe state, and otherwise to its owner. This waits for nothing, not even a device that seems away."""
        for setting in self.settings:
            own, safe = setting.reconciler, setting.value_for(self._safe.get(setting.group.output))
            if safe is None and self._safe and setting.has_release and not setting.group.reading and not own.owed:
                safe = _RELEASED
            own.hand_back(safe)
        self._free_at_s = -math.inf
        self._review(now_s)
        self._send([each for each in self.settings if each.reconciler.due_s() <= now_s], now_s)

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
                self._complain(f"was not confirmed to be back at {_named(setting)}. {kept}", True)
            else:
                setting.reconciler.close()
        self._save()

    def _due_s(self) -> float:
        waiting = [each.reconciler for each in self.settings if each.reconciler.due_s() < math.inf]
        listening_s = self._listens_until_s if any(each.is_uninformed for each in waiting) else -math.inf
        return max(min((each.due_s() for each in waiting), default=math.inf), self._free_at_s, listening_s)

    def _review(self, now_s: float) -> None:
        for setting in self.settings:
            own, name = setting.reconciler, setting.group.reading or setting.group.output
            match own.review(now_s):
                case Complaint.IGNORED:
                    seen = "has not answered" if own.reported is None else f"last reported {_shown(own.reported)}"
                    self._complain(f"does not obey: it was told {_named(setting)}, and {seen}. It is told again", True)
                case Complaint.UNREPORTED:
                    self._complain(f"never reports {name}, so its commands cannot be confirmed", True)
                case Complaint.GUESSED if own.fallback != _RELEASED:
                    self._complain(f"had not reported {name} before the command, so it gets {_named(setting)}", False)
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
            self._file.update({setting.command: setting.entry(self._address) for setting in self.settings})
        except InputError as error:
            if not self._disk_failed:
                self._complain(f"gets no new command, since what to restore cannot be kept: {error.faults[0]}", True)
            self._disk_failed, self._free_at_s = True, now_s + _DISK_RETRY_S
            return False
        self._saved = debts
        return True


def _shown(value: Any) -> str:
    return f"{value:g}" if isinstance(value, float) else str(getattr(value, "spelling", value)).lower()


def _named(setting: DeviceSetting) -> str:
    target = setting.reconciler.target
    return f"{setting.group.reading or setting.group.output}: {'released' if target == _RELEASED else _shown(target)}"
