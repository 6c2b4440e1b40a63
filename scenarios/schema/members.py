"""The members of a group that differ from the rest: the keys that describe them, and what those come to."""

from dataclasses import dataclass, field
from typing import Annotated, Any

from pydantic import Field, PlainValidator

from wattville.base.errors import invalid, shown
from wattville.base.values import File, Section, leaf, word
from wattville.scenarios.schema.agent_specs import AgentSpec


def _parse_tag(value: Any) -> Any:
    if not isinstance(value, str | int | float):
        raise invalid(f"expected a word or a number, found {shown(value)}", "Give a tag one value")
    return float(value) if type(value) is int and 2**63 <= abs(value) < 1e300 else value


Tag: Any = leaf(_parse_tag, type=["string", "number", "boolean"])
_Decimal: Any = word("point", "comma")


class SiteTable(Section):
    """A row for each site."""

    file: File = Field(description="With the columns name, DEVICE, DEVICE.KEY, feeder.bus and tags.NAME")
    decimal: _Decimal | None = Field(None, description="The file's decimal mark: point or comma")


class MemberKeys(Section):
    """What one member has in place of its group's values."""

    devices: dict[str, Any] = Field({}, description="By name: yes, no, or the keys that differ")
    controllers: dict[str, Any] = Field({}, description="Likewise")
    feeder: dict[str, Any] = Field({}, description="Its bus, phase or kva")
    tags: dict[str, Tag] = Field({}, description="Columns of the results' table of sites")


@dataclass(frozen=True)
class Member:
    """All by the name of a device or controller, and only where it differs from the group."""

    specs: dict[str, AgentSpec] = field(default_factory=dict)
    keys: dict[str, frozenset[str]] = field(default_factory=dict)  # those that are its own
    shares: dict[str, float] = field(default_factory=dict)
    tags: dict[str, Any] = field(default_factory=dict)


@dataclass(frozen=True)
class Roster:
    """The loader puts this in place of `members`. With `named`, they are the whole group, in order."""

    members: dict[str, Member] = field(default_factory=dict)
    named: bool = False
    unused: frozenset[str] = frozenset()  # the group's entries that no member takes as they are
    notes: tuple[str, ...] = ()
    is_unread: bool = False  # its table is at fault, so nobody knows what it has


Members = Annotated[
    Roster,
    PlainValidator(
        lambda value: value if isinstance(value, Roster) else Roster(), json_schema_input_type=dict[str, MemberKeys]
    ),
]


def is_numbered_member(site: str, group: str, count: int) -> bool:
    start, _, number = site.rpartition("-")
    return start == group and number.isascii() and number.isdigit() and number[0] != "0" and int(number[:9]) <= count
