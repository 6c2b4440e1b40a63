"""Advances sites through time. Each has a short program: its devices' kernels and rows, in order."""

import ctypes
from collections.abc import Callable, Iterable
from functools import cache
from typing import TYPE_CHECKING, Any

import numpy as np

from wattville.agents.core.agent import AgentTable
from wattville.agents.core.device import Device, compiled_in
from wattville.agents.core.ports import Ports, begin_interval, ports_at
from wattville.agents.core.roles import Stage
from wattville.agents.core.rows import RowTable, dtype_of, width_of
from wattville.base.copying import HoldsAddresses, Relocation
from wattville.base.jit.compiling import compile_pointer, compiled, merged
from wattville.base.jit.pointers import call_kernel, prefetch
from wattville.base.jit.threads import run_on_threads, threads_for
from wattville.base.times import HOUR

if TYPE_CHECKING:
    from wattville.agents.core.community import Community

# The sections of a program, which are also how far an advance goes.
PREPARE, FLOWS, STORAGE, METER, CLOSE = range(5)
PORTS = 5  # a site's index row holds where each section starts, where the last ends, and then this address
CACHED_SITES = 2000  # about as many as stay in a processor's cache from one step to the next
_LINE_US = 0.04  # about what a line of a program takes
_CACHE_LINE, _PORTS_BYTES = 64, 8 * width_of(Ports)
_KERNEL = ctypes.CFUNCTYPE(None, ctypes.c_void_p, ctypes.c_void_p, ctypes.c_double)

Driver = tuple[Callable[..., None], tuple[Any, ...]]
"""A kernel like `_advance_sites`, and the further tables that it takes before `index`."""


@merged
def run_section(index: np.ndarray, program: np.ndarray, site: int, section: int, hours: float) -> None:
    for line in range(index[site, section], index[site, section + 1]):
        call_kernel(program[line, 0], program[line, 1], index[site, PORTS], hours)


@merged
def advance_site(index: np.ndarray, program: np.ndarray, site: int, now_us: int, through: int) -> None:
    ports = ports_at(index[site, PORTS])
    while ports.time_us < now_us:
        begin_interval(ports, float(now_us))
        run_section(index, program, site, PREPARE, (now_us - ports.time_us) / HOUR)
        run_section(index, program, site, FLOWS, (ports.until_us - ports.time_us) / HOUR)
        ports.unstored_kwh += ports.electric_kwh
        ports.electric_kwh = 0.0
        ports.time_us = ports.until_us
    if through >= STORAGE and ports.stored_us < now_us:
        hours = (now_us - ports.stored_us) / HOUR
        ports.electric_kwh, ports.unstored_kwh = ports.unstored_kwh, 0.0
        ports.closing = through == CLOSE
        run_section(index, program, site, STORAGE, hours)
        run_section(index, program, site, METER, hours)
        ports.electric_kwh = 0.0
        ports.stored_us = now_us


@merged
def fetch_site(index: np.ndarray, program: np.ndarray, site: int, through: int) -> None:
    """Start a site's rows on their way from memory, while another is worked on."""
    for offset in range(0, _PORTS_BYTES, _CACHE_LINE):
        prefetch(index[site, PORTS] + offset)
    for line in range(index[site, FLOWS], index[site, CLOSE if through > FLOWS else STORAGE]):
        for offset in range(0, program[line, 2], _CACHE_LINE):
            prefetch(program[line, 1] + offset)


@compiled
def _advance_one(index: np.ndarray, program: np.ndarray, site: int, now_us: int, through: int) -> None:
    advance_site(index, program, site, now_us, through)


@compiled
def _advance_sites(
    first: int, last: int, index: np.ndarray, program: np.ndarray, sites: np.ndarray, now_us: int, through: int
) -> None:
    for at in range(first, last):
        if CACHED_SITES < len(sites) > at + 1:
            fetch_site(index, program, sites[at + 1], through)
        advance_site(index, program, sites[at], now_us, through)


@cache
def _compile(owner: type[Device], method: str) -> Any:
    return compile_pointer(vars(owner)[method], dtype_of(owner), dtype_of(Ports))


def _address_of(callback: Any) -> int:
    return ctypes.cast(callback, ctypes.c_void_p).value or 0


def reach_of(device: Any) -> int:
    """How far a site must be advanced before a command may touch this kind of agent."""
    return STORAGE if getattr(device, "stage", Stage.LOADS) >= Stage.STORAGE else FLOWS


class Sites(HoldsAddresses):
    table_class = AgentTable  # of their agents

    def __init__(self, model: "Community", names: list[str]) -> None:
        self.names = names
        self.all = np.arange(len(names))
        self.ports = RowTable(Ports, len(names))
        self.detour: Callable[[], Driver] | None = None  # takes the usual driver's place while some site is cut off
        self.limits: Any = None  # likewise, once any site has had a limit
        self.on_relink: list[Callable[[np.ndarray], None]] = []
        """Given each line's place in the programs as they were, or -1 for a new one."""
        self._model = model
        self._all_at_us: int | None = None
        self._callbacks: list[Any] = []
        self._kernels: dict[tuple[AgentTable, str, bool], int] = {}
        self._failure: BaseException | None = None

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"_callbacks": [], "_kernels": {}, "_original_kernels": self._kernels}

    def relocate(self, move: Relocation) -> None:
        move(self.index[:, PORTS])
        move(self.program[:, 1])
        self.relocate_kernels(self.program[:, 0])

    def relocate_kernels(self, addresses: np.ndarray) -> None:
        """In a copy, change those that `kernel` gave the original."""
        original = addresses.copy()
        for key, address in vars(self)["_original_kernels"].items():
            addresses[original == address] = self.kernel(*key)

    def link(self, tables: Iterable[AgentTable]) -> None:
        """Write the sites' programs for these kinds of device, and start them from now."""
        self._write_programs(tables)
        if self.limits:
            self.limits.lines = None
        self.ports["time_us"] = self.ports["stored_us"] = self._model.env.now
        self.ports["unstored_kwh"] = self.ports["gas_kwh"] = 0.0

    def relink(self, tables: Iterable[AgentTable]) -> None:
        """Write them again in the middle of a run, since a device has joined or left."""
        before = {(kernel, row): line for line, (kernel, row, _) in enumerate(self.program.tolist())}
        self._write_programs(tables)
        earlier = np.array([before.get((kernel, row), -1) for kernel, row, _ in self.program.tolist()], dtype=int)
        for follower in self.on_relink:
            follower(earlier)

    def _write_programs(self, tables: Iterable[AgentTable]) -> None:
        blocks, places = [np.empty((0, 3), dtype=np.int64)], [np.empty((2, 0), dtype=np.int64)]
        for table in tables:
            device: Any = table.agent_class
            last = {Stage.STORAGE: STORAGE, Stage.METER: METER}.get(device.stage, FLOWS)
            rows = table.address(np.arange(len(table)))
            in_section = (int(device.stage) << 32) + np.array([agent.unique_id for agent in table.agents])
            for method, section in [("prepare", PREPARE), ("advance", last)]:
                if getattr(device, method):
                    kernels = np.full(len(table), self.kernel(table, method, len(table.real) == len(table)))
                    if table.real:
                        kernels[list(table.real)] = self.kernel(table, method, in_python=True)
                    present = table.present if table.left else slice(None)
                    blocks.append(np.column_stack(np.broadcast_arrays(kernels, rows, table.stride))[present])
                    places.append(np.array([in_section, table.sites * PORTS + section])[:, present])
        place = np.concatenate(places, axis=1)
        order = np.lexsort(place)  # by site, section, stage and device
        starts = np.searchsorted(place[1, order], np.arange(len(self.names) * PORTS))
        self.index = np.column_stack([starts.reshape(-1, PORTS), self.ports.address(self.all)])
        self.program = np.concatenate(blocks)[order]
        self.advance_us = _LINE_US * len(self.program) / max(1, len(self.names))  # for one site, roughly

    def advance(self, sites: int | np.ndarray, through: int = FLOWS) -> None:
        """Bring one site, or an array of them, up to the present instant."""
        if through == FLOWS and self._all_at_us == self._model.env.now:
            return
        if sites is self.all:
            self._all_at_us = self._model.env.now
        if not self._callbacks:
            self._drive(sites, through)
            return
        # A Python device may send a command, which must not reach a site that is halfway through an interval.
        with self._model.bus.commands_held():
            self._drive(sites, through)
            self.raise_failure()

    def _drive(self, sites: int | np.ndarray, through: int) -> None:
        now_us, other_driver = self._model.env.now, self.detour or (self.limits and self.limits.driver)
        if type(sites) is int and not other_driver:
            _advance_one(self.index, self.program, sites, now_us, through)
            return
        kernel, tables = other_driver() if other_driver else (_advance_sites, ())
        sites = sites if isinstance(sites, np.ndarray) else np.array([sites])
        # Plain-Python kernels may send messages, whose order must not change.
        threads = 1 if self._callbacks else threads_for(len(sites) * self.advance_us)
        if threads > 1 and sites is not self.all and not (sites[1:] > sites[:-1]).all():
            sites = np.unique(sites)  # two threads must not get the same one
        run_on_threads(threads, kernel, len(sites), *tables, self.index, self.program, sites, now_us, through)

    def raise_failure(self) -> None:
        """Raise what a plain-Python kernel raised, if any did."""
        failure, self._failure = self._failure, None
        if failure:
            raise failure

    def lines(self) -> tuple[np.ndarray, np.ndarray]:
        """For each line of the programs: the address of its row, and whether its kernel is plain Python."""
        return self.program[:, 1], np.isin(self.program[:, 0], [_address_of(each) for each in self._callbacks])

    def with_python(self) -> np.ndarray:
        """For each site, whether its program has a plain-Python kernel."""
        so_far = np.append(0, np.cumsum(self.lines()[1]))
        return so_far[self.index[:, CLOSE]] > so_far[self.index[:, PREPARE]]

    def kernel(self, table: AgentTable, method: str, in_python: bool = False) -> int:
        if (key := (table, method, in_python)) not in self._kernels:
            if (owner := compiled_in(table.agent_class, method)) and not in_python:
                self._kernels[key] = int(_compile(owner, method).address)
            else:
                self._callbacks.append(_KERNEL(self._python_kernel(table, method)))
                self._kernels[key] = _address_of(self._callbacks[-1])
        return self._kernels[key]

    def _python_kernel(self, table: AgentTable, method: str) -> Callable[[int, int, float], None]:
        calls = {
            table.address(row): (
                agent,
                getattr(agent, method),
                self.ports.handle(int(table.sites[row])),
            )
            for row, agent in enumerate(table.agents)
        }

        def kernel(row_address: int, _: int, hours: float) -> None:
            # Errors cannot cross compiled code, so the first is kept and raised on the far side.
            try:
                if not self._failure:
                    agent, function, ports = calls[row_address]
                    self._model.attempt(agent, function, ports, hours)
            except BaseException as error:
                self._failure = error

        return kernel
