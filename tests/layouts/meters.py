"""Which channels a meter file has, in what quantity, and what else is beside them."""

from itertools import accumulate

from .draft import Draft, Series
from .household import bell, flows
from .tables import finish

LAYOUTS = {"columns": 42, "rows": 18, "channel-blocks": 9, "day-blocks": 7, "day-rows": 10, "json": 9}
LAYOUTS |= {"channel-sheets": 2, "month-sheets": 2}
WITH_PV = {"import-export": 5, "net": 2, "import-export-net": 2, "gross": 2, "portal": 5, "registers": 3, "phases": 1}
WITHOUT_PV = {"import": 5, "import-export": 1, "registers": 2, "phases": 2}


def meter_file(seed):
    draft = Draft("meter", seed)
    layout = draft.pick("layout", LAYOUTS)
    draft.choose_days(draft.pick("minutes", {5: 1, 15: 6, 30: 3, 60: 4}), layout == "month-sheets")
    pv = draft.maybe("pv", 0.55)
    kind = draft.pick("channels", WITH_PV if pv else WITHOUT_PV)
    quantities = {"energy": 10, "power": 3}
    if layout != "day-rows" and "net" not in kind:
        quantities["counter"] = 0 if layout in ("day-blocks", "month-sheets") else 3
        if kind in ("import", "import-export"):
            quantities |= {"counter-beside": 3, "power-beside": 3}
    draft.quantity = draft.pick("quantity", quantities)
    # Drawn here because they hold for every channel alike.
    draft.maybe("bare-counters", 0.5 if draft.quantity == "counter" else 0)
    draft.maybe("beside-first", 0.5 if draft.quantity.endswith("beside") else 0)
    power = draft.quantity == "power"
    unit = draft.pick("unit", {"kW": 3, "W": 2} if power else {"kWh": 3, "Wh": 1})
    decimals = draft.rng.choice([2, 3, 3, 4] if unit.startswith("k") else [0, 0, 1])
    digit = 10**-decimals
    quantum = digit * (1 if unit.startswith("k") else 0.001) * (draft.minutes / 60 if power else 1)

    battery = pv and kind != "gross" and draft.maybe("battery", 0.35)
    fine_netting = pv and kind not in ("net", "gross") and draft.maybe("fine-netting", 0.5)
    flow = flows(draft, quantum, pv=pv, battery=battery, fine_netting=fine_netting)
    for label, role, counts in channels(draft, kind, flow, pv, battery):
        draft.series += measured(draft, Series(label, unit, counts, decimals, role), kind)
    add_noise(draft, [count * quantum for count in flow["import"]])

    bought, sold = ("consumption", "generation") if kind == "gross" else ("import", "export")
    truth = {"import_kwh": sum(flow[bought]) * quantum, "export_kwh": sum(flow[sold]) * quantum}
    return finish(draft, layout, truth, None if kind == "net" else (bought, sold))


def channels(draft, kind, flow, pv, battery):
    """The file's channels as (label, role, counts); those with a role add up to the truth."""
    words = draft.words
    if kind == "net":
        return [(words["net"], None, flow["net"])]
    if kind == "gross":
        draft.traits.add("gross")
        return draft.rng.sample([(words[key], key, flow[key]) for key in ("consumption", "generation")], 2)
    if kind == "portal":
        keys = ["import", "export", "consumption", "generation"]
        keys += ["charge", "discharge"] if battery and draft.maybe("battery-columns", 0.75) else []
        keys += ["self"] if draft.maybe("self-consumption", 0.4) else []
        draft.rng.shuffle(keys)
        return [(words[key], key if key in ("import", "export") else None, flow[key]) for key in keys]

    labels = draft.rng.choice([(words["import"], words["export"]), (words["usage"], words["returned"])])
    plain = kind in ("import", "import-export") and draft.quantity in ("energy", "counter")
    if plain and draft.language == "german" and draft.maybe("obis", 0.3):
        labels = ("1.8.0", "2.8.0") if draft.quantity == "counter" else ("1-1:1.29.0", "1-1:2.29.0")
    found = [(label, role, flow[role]) for label, role in zip(labels, ("import", "export"), strict=True)]
    if not pv and kind != "import-export":
        del found[1]
    if kind == "import-export-net":
        found.append((words["net"], None, flow["net"]))
    if kind in ("registers", "phases"):
        return divided(draft, kind, found)
    return found[::-1] if kind == "import-export" and draft.maybe("export-first", 0.15) else found


def divided(draft, kind, wholes):
    rng, words = draft.rng, draft.words
    with_total = draft.maybe("with-total", 0.4)
    if kind == "registers":
        idle = None if draft.quantity != "counter" and draft.maybe("idle-blank", 0.5) else 0
        opens, closes = rng.choice([(7, 23), (6, 22), (8, 20), (16, 21)])
        high = [opens <= moment.hour < closes for moment in draft.local]
    else:
        form = rng.choice(["L{}", words["phase"] + " {}"])
    found = []
    for label, role, counts in wholes:
        if kind == "registers":
            parts = {
                words[key]: [count if is_high == wanted else idle for count, is_high in zip(counts, high, strict=True)]
                for key, wanted in (("high", True), ("low", False))
            }
        else:
            first, second = ([int(count * rng.uniform(0.15, 0.45)) for count in counts] for _ in range(2))
            third = [whole - a - b for whole, a, b in zip(counts, first, second, strict=True)]
            parts = {form.format(i): part for i, part in enumerate((first, second, third), 1)}
        found += [(f"{label} {name}", None if with_total else role, part) for name, part in parts.items()]
        if with_total:
            found.append((f"{label} {words['total']}", role, counts))
    return found


def measured(draft, series, kind):
    """Turn a channel's counts into the values that the file shows, with any second view of them."""
    counts, digit, words = series.values, 10**-series.decimals, draft.words
    if draft.quantity.startswith("counter"):
        # A home without PV has never exported.
        opening = round(draft.rng.uniform(200, 40000) * (1000 if series.unit == "Wh" else 1) / digit) * any(counts)
        readings = [count * digit for count in accumulate(counts, initial=opening)]
        counter_label = f"{words['counter']} {series.label}"
    if draft.quantity == "counter":
        series.values = readings
        series.label = series.label if "bare-counters" in draft.traits else counter_label
        return [series]
    series.values = [None if count is None else count * digit for count in counts]
    beside = []
    if draft.quantity == "counter-beside":
        beside = [Series(counter_label, series.unit, readings[1:], series.decimals)]
    if draft.quantity == "power-beside":
        power = [value * 60 / draft.minutes for value in series.values]
        beside = [Series(f"{words['power']} {series.label}", series.unit[:-1], power, series.decimals)]
    if series.role == "export" and kind in ("import-export", "portal") and any(counts):
        if draft.maybe("export-negative", 0.15):
            series.values = [-value if value else 0 for value in series.values]
        if draft.maybe("export-zeros-omitted", 0.2):
            series.values = [value or None for value in series.values]
    return [*beside, series] if "beside-first" in draft.traits else [series, *beside]


def add_noise(draft, bought_kwh):
    rng, words = draft.rng, draft.words
    for key in ("account", "meter"):
        if rng.random() < 0.22:
            draft.add_identifier(key)
    if draft.maybe("row-numbers", 0.1):
        draft.extras.append((words["row"], lambda row: row + 1))
    if draft.maybe("quality", 0.22):
        draft.extras.append((words["quality"], lambda row: words["estimated" if row % 41 == 17 else "measured"]))
    if draft.maybe("factor", 0.07):
        draft.extras.append((words["factor"], lambda _: 1))
    if draft.quantity == "counter":
        return
    if draft.maybe("duration", 0.08):
        draft.extras.append((draft.with_unit(words["duration"], "min"), lambda _: draft.minutes))
    mean, tariff = rng.uniform(0, 20), rng.uniform(0.15, 0.45)
    others = {
        "cost": (draft.currency, 2, lambda kwh, hour: kwh * tariff),
        "temperature": ("°C", 1, lambda kwh, hour: mean + 7 * bell(hour, 15, 5) + rng.uniform(0, 0.5)),
        "voltage": ("V", 1, lambda kwh, hour: rng.gauss(240 if draft.american else 230, 2)),
        "reactive": ("kvarh", 3, lambda kwh, hour: kwh * rng.uniform(0.1, 0.4)),
        "gas": ("m3", 3, lambda kwh, hour: rng.uniform(0, 0.5) * draft.minutes / 60 * (6 <= hour < 22)),
    }
    for key, (unit, decimals, value) in others.items():
        if draft.maybe(key, 0.08):
            values = [value(kwh, moment.hour) for kwh, moment in zip(bought_kwh, draft.local, strict=True)]
            draft.series.append(Series(words[key], unit, values, decimals, noise=True))
