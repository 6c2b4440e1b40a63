"""Makes the results of a split run from what the shards send."""

from typing import Any

import numpy as np

from wattville.agents.core.declarations import Sensor
from wattville.analysis.recorder import Recorder
from wattville.messaging.topics import COMMUNITY
from wattville.runtime.distributed.protocol import Cells
from wattville.runtime.distributed.remote import own_column
from wattville.runtime.distributed.shard import Shard, Standing


class HubRecorder(Recorder):
    """It is flushed only between rounds, when all the shards stand at the same step."""

    _model: Any

    def __init__(self, *arguments: Any) -> None:
        super().__init__(*arguments)
        self.shards_agree = False
        """Whether they all stand at the last step that was read. Otherwise the last flush is all that there is."""
        self._counted: Any = 0

    @property
    def series(self) -> int:
        return len(self._terms)

    def cells_by_shard(self) -> list[tuple[Cells | None, ...]]:
        """What each shard adds to each series."""
        cells: list[list[Cells | None]] = []
        table: Any
        for table, attribute, row in self._terms:
            kind, count = table.agent_class.kind, len(self._model.shards)
            if table.is_remote and row is not None:
                cells.append(
                    [(kind, attribute, int(own[0])) if len(own) else None for _, own in table.by_shard(np.array([row]))]
                )
            else:
                cells.append([(kind, attribute, None) if table.is_remote else None] * count)
        return list(zip(*cells, strict=True))

    def begin(self, steps: int = 0) -> None:
        """Take the first reading, and make room for at least so many steps."""
        if steps > self.room:
            self._values, self._times_us = np.zeros((steps + 1, self.series)), np.zeros(steps + 1, dtype=np.int64)
        self._values[0], self.shards_agree = self._model.exchange.sum(self._totals), True

    def end_round(self) -> None:
        """Of the messages that arrive at one instant, the hub's come first, and then each shard's."""
        logs, repeated = zip(*self._model.exchange.receive(), strict=True)
        if self._log:
            rows = [row for log in (self._log.take(), *logs) for row in log]
            self._messages += [row for _, row in sorted(rows, key=lambda row: row[0])]
        if network := self._model.network:
            for counts in {key: each for own in (network.repeated, *repeated) for key, each in own.items()}.values():
                for name, count in counts.items():
                    network.counts[name] += count
            network.repeated.clear()
        self.shards_agree = True
        if self.flush_is_due:
            self.flush()

    def flush(self) -> None:
        hub, self.shards_agree = self._model, False
        totals = [
            (own_column, table.agent_class.kind, sensor.attribute)
            for table in hub.tables.values()
            for sensor in table.agent_class.sensors.values()
            if table.is_remote and isinstance(sensor, Sensor) and sensor.total
        ]
        hub.exchange.ask(totals)  # most of what the results read, in one call
        standings = hub.exchange.collect(Shard.standing)
        self._add_counts(np.sum([each.counts for each in standings], axis=0))
        self._add_notes([Standing([], hub.notes, hub.noted, hub.idle), *standings])
        for standing in standings:
            hub.no_effect.add(*standing.no_effect)
        super().flush()
        self.shards_agree = True

    def close(self) -> None:
        if self.shards_agree:
            super().close()
        else:
            self.store.close()

    def _add_counts(self, counts: np.ndarray) -> None:
        hub = self._model
        (actions, commands, received, refused, *carried), self._counted = (counts - self._counted).tolist(), counts
        hub.actions += actions
        hub.action_commands += commands
        hub.dispatcher.received += received
        hub.dispatcher.refused += refused
        for name, count in zip(hub.network.counts if hub.network else (), carried, strict=True):
            hub.network.counts[name] += count

    def _add_notes(self, parts: list[Standing]) -> None:
        """In the order in which one process would have made them."""
        hub = self._model
        busy = {key for part in parts for key, idle in part.idle.items() if not idle}
        untrue = {note for note, _ in busy} - {key[0] for part in parts for key in part.idle if key not in busy}
        early = [note for kind in hub.noted for part in parts for note in part.notes[: part.noted.get(kind, 0)]]
        notes = dict.fromkeys(early + [note for part in parts for note in part.notes])
        hub.notes[:], hub.noted = [note for note in notes if note not in untrue], {}

    def _logs(self, topic: str) -> bool:
        """The shards log their sites' states."""
        return topic.startswith(f"{COMMUNITY}/") or not topic.endswith("/state")

    def _record(self) -> None:
        self._read_step()
        if (exchange := self._model.exchange).watched[0]:
            exchange.watched_values = [np.concatenate(parts) for parts in zip(*exchange.receive(), strict=True)]
