"""Places the channels whose names give no direction, by when they have values."""

from typing import Any

from wattville.base.errors import shown
from wattville.base.times import HOUR
from wattville.environment.files import evidence
from wattville.environment.files.candidates import Candidate
from wattville.environment.files.context import ParseContext
from wattville.environment.files.names import listed
from wattville.environment.files.registers import are_registers
from wattville.environment.files.zones import is_own_layout

Groups = dict[str, list[Candidate]]  # by direction

_OPEN_FIX = "Name those of the grid connection with 'import' and 'export', or else give 'consumption' and 'generation'"


def keys_of(groups: Groups) -> dict[str, Any]:
    return {key: [part.name for each in group for part in each.all_parts] for key, group in groups.items() if group}


def names_of(group: list[Candidate]) -> str:
    return listed([part.name for each in group for part in each.all_parts])


def with_unnamed(groups: Groups, unnamed: list[Candidate], context: ParseContext) -> Groups:
    if not unnamed:
        return groups
    lead = "consumption" if groups.get("consumption") else "import"
    if len(unnamed) == 1 and not any(groups.values()) and unnamed[0].is_mostly_solar:
        return _only_sun(unnamed, context)
    suns, loads = [each for each in unnamed if each.is_solar], [each for each in unnamed if not each.is_solar]
    if groups.get("export") or groups.get("generation"):  # so the sun has been found already
        loads, suns = unnamed if are_registers(unnamed) or not loads else loads, []
    if groups.get(lead) and loads:
        cause = f"nothing says whether {names_of(loads)} is part of {names_of(groups[lead])}, or comes on top"
        context.ask(cause, keys_of(groups), keys_of(groups | {lead: [*groups[lead], *loads]}))
        return groups
    loads = groups.get(lead) or loads
    if made := groups.get("generation"):
        is_import = evidence.yields_to(loads[0].kw, made[0].kw)
        return without_export(loads, made, context) if is_import else {"consumption": loads, "generation": made}
    if not suns:
        return {"import": loads, "export": groups.get("export", [])}
    return _with_sun(loads, suns, context) if loads else _only_sun(suns, context)


def without_export(taken: list[Candidate], made: list[Candidate], context: ParseContext) -> Groups:
    cause = f"has import and {names_of(made)}, which may be all that is generated or only what is exported"
    context.query(cause, keys_of({"import": taken}), keys_of({"import": taken, "export": made}))
    return {"import": taken}


def _with_sun(loads: list[Candidate], suns: list[Candidate], context: ParseContext) -> Groups:
    if len(suns) > 1 or (len(loads) > 1 and not are_registers(loads)):
        # So many readings fit that to offer some would mostly mislead.
        cause = f"nothing says what its channels are: {names_of(suns)} may be solar, and {names_of(loads)} not"
        context.ask(cause, fix=_OPEN_FIX)
        least = [min(group, key=lambda each: each.energy) for group in (loads, suns)]
        return {"import": least[:1], "export": least[1:]}
    (sun,) = suns
    as_export: Groups = {"import": loads, "export": suns}
    as_load: Groups = {"import": [*loads, sun]}
    is_apart = all(evidence.overlap(each.kw, sun.kw) == 0 for each in loads)
    is_gradual = evidence.rises_and_falls(sun.kw)
    if are_registers([*loads, sun]) or (is_apart and not is_gradual and evidence.keeps_its_hours(sun.kw)):
        choices = [as_export, as_load] if is_gradual else [as_load, as_export]
        cause = "at fixed hours of the day: it may be export, or a day register"
    elif is_apart:
        context.note(f"{names_of(suns)} is taken as export, since it has values only in daylight and never with import")
        return as_export
    elif all(evidence.yields_to(each.kw, sun.kw) for each in loads):
        choices, cause = [as_export, {"import": loads}], "in daylight: it may be export, or all that is generated"
    else:
        choices = [{"consumption": loads, "generation": suns}, as_load]
        cause = "in daylight: it may be generation, or a daytime load"
    context.ask(f"{names_of(suns)} has values only {cause}", *map(keys_of, choices))
    return choices[0]


def _only_sun(suns: list[Candidate], context: ParseContext) -> Groups:
    first = suns[0]
    if is_own_layout(first.channel.source.table):
        return {"import": suns}
    cause = f"{shown(first.name)} names no direction and has next to nothing at night, like a generator's output"
    # Nights that are blank would be filled with other days' sun, so a run does not go on with a note.
    has_nights = first.power.kw.present().hours.sum() > 0.9 * (first.span[1] - first.span[0]) / HOUR
    ask = context.query if has_nights or context.reading.gaps == "zero" else context.ask
    ask(f"{cause} (if it is a load, name it with 'import')", keys_of({"generation": [first]}))
    return {"import" if context.measure else "generation": suns}
