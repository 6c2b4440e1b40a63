"""The data files behind `wattville inspect`, and a run on each that it accepts."""

import io
import json
import runpy
import shutil
from contextlib import redirect_stdout
from pathlib import Path
from zlib import crc32

import mutators
from campaign import Target
from mutators import encoded
from scenario_targets import run_briefly

import wattville as wv
from support import ROOT, site
from wattville.cli.data_files import inspect

FLAGS = [{}] * 8 + [{"timezone": "Europe/Berlin"}, {"dates": "month_first"}, {"decimal": "comma"}, {"unit": "Wh"}]
FLAGS += [{"counter": "true"}, {"stamps": "end"}, {"column": ["2"]}, {"unit": "EUR/MWh"}]
LOAD = {"load": {"power_kw": 1}}
NEXT_FILE = b"\n== "


def samples_of(test, *names):
    found = runpy.run_path(str(ROOT / "tests" / f"{test}.py"))
    return [found[name] for name in names]


def inspected(path, **flags):
    with redirect_stdout(io.StringIO()) as printed:
        inspect(Path(path), as_json=True, **{f"{key}_flag": value for key, value in flags.items()})
    return json.loads(printed.getvalue())


def run_on(path, facts, **flags):
    reading = {"file": path, "gaps": "fill", "outside": "repeat"} | flags
    keys = {
        "meter": {"sites": {"a": {"devices": {"load": reading}}}},
        "ev": {"sites": {"a": {"devices": {"ev_charger": {"file": path} | flags}}}},
        "weather": {"weather": reading, "sites": {"a": {"devices": {"pv": {}, "building": {}}}}},
        "prices": {"tariff": {"import": reading}},
        "carbon": {"carbon": reading},
        "generation": {"carbon": {"mix": reading}},
        "tariff": {"tariff": {"file": path}},
        "feeder": {"feeder": {"file": path, "background": 1}},
    }[facts["kind"]]
    run_briefly(wv.load(site(LOAD, start=facts.get("start", "2025-01-13")[:10]) | keys))


def check_table(data):
    Path("table").write_bytes(data)
    flags = FLAGS[crc32(data) % len(FLAGS)]
    run_on("table", inspected("table", **flags), **flags)


def check_json(data):
    Path("data.json").write_bytes(data)
    run_on("data.json", inspected("data.json"))


def unpacked(data):
    """A folder of the files in the input, each after a line with its name."""
    shutil.rmtree("folder", ignore_errors=True)
    Path("folder").mkdir()
    for part in data.split(NEXT_FILE)[1:]:
        name, _, content = part.partition(b"\n")
        if name.replace(b".", b"", 1).isalnum() and len(name) < 30:
            Path("folder", name.decode()).write_bytes(content)
    return Path("folder")


def packed(files):
    return b"".join(NEXT_FILE + f"{name}\n{text}".encode() for name, text in files.items())


def check_folder(data):
    folder = unpacked(data)
    if (folder / "schema.json").exists():
        run_briefly(wv.load(folder))
    else:
        run_on("folder", inspected(folder))


def mutate_folder(data, random):
    head, *parts = data.split(NEXT_FILE)
    for at in random.sample(range(len(parts)), min(1, len(parts))):
        name, _, content = parts[at].partition(b"\n")
        is_tree = name.endswith(b".json") and random.random() < 0.8
        parts[at] = name + b"\n" + (mutators.tree if is_tree else mutators.text)(content, random)
    return NEXT_FILE.join([head, *parts])


def table_seeds():
    (spellings,) = samples_of("environment/files/test_tables", "SPELLINGS")
    formats, cams = samples_of("environment/files/test_weather", "FORMATS", "CAMS")

    def hours(head, row):
        return "\n".join([head, *(row.format(h=hour, n=hour + 1, s=1736726400 + 3600 * hour) for hour in range(23))])

    place = "LOCATION,Test,-,-,-,0,40.0,-75.0,-5.0,0\n" + "COMMENTS,\n" * 6 + "DATA PERIODS,1,1,Data,Sunday,1/1,1/1"
    kind = "<feed><entry><content><ReadingType><uom>72</uom></ReadingType></content><tzOffset>-28800</tzOffset>"
    reading = "<IntervalReading><duration>3600</duration><start>{s}</start><value>5</value></IntervalReading>"
    own = [
        hours("time,price EUR/MWh", "2025-03-30T{h:02}:00+01:00,{n}.5"),
        hours("time,carbon_g_per_kwh", "2025-01-13 {h}:00,2{n}"),
        hours("time,Coal MW,Wind MW,Solar MW", "2025-01-13 {h}:00,{n},7,"),
        hours("time,Reading kWh", "2025-11-02 {h}:07,10{n:02}.5"),
        hours("entity_id,state,last_changed", "sensor.power,{n}0,2025-01-13T{h:02}:{n:02}:07.123Z"),
        hours("Driver,Plug in,Plug out,Energy charged kWh", "car,2025-01-{n:02} 18:00,2025-01-{n:02} 22:30,7.5"),
        hours("Charge start,Duration (min),Energy kWh", "2025-01-{n:02} 18:00,9{h},7.5"),
        hours(place, "2001,1,1,{n},0,?,5,0,50,101325,0,0,300,{h},0,{h},0,0,0,0,0,2" + ",0" * 13),
        hours(kind, reading) + "</entry></feed>",
        "100,NEM12\n200,N1,E1,1,E1,N1,1,kWh,60,\n300,20250113," + "1.5," * 24 + "A\n900",
    ]
    texts = [*spellings.values(), *formats.values(), cams, *own]
    return [each if isinstance(each, bytes) else each.encode() for each in texts if len(each) < 15_000]


def rate_seeds():
    flat, timed = samples_of("environment/tariff/test_urdb", "FLAT", "TIMED")
    tiers = [[{"rate": 0.1, "max": 10, "unit": "kWh daily"}, {"rate": 0.2}]]
    demand = {"flatdemandstructure": [[{"rate": 5, "max": 2}, {"rate": 7}]], "demandratestructure": [[{"rate": 1}]]}
    demand |= {"demandwindow": 15, "lookbackpercent": 0.5, "lookbackrange": 3, "flatdemandunit": "kW"}
    fixed = {"fixedchargefirstmeter": 1, "fixedchargeunits": "$/day", "mincharge": 3, "dgrules": "Net Metering"}
    return map(encoded, [{"items": [flat]}, timed, flat | demand, {"energyratestructure": tiers} | fixed])


def feeder_seeds():
    """With its tables as JSON, not as JSON in strings, so that changes reach their cells."""
    net = json.loads((ROOT / "tests/environment/feeder/town.json").read_text())
    tables = {name: each for name, each in net["_object"].items() if isinstance(each, dict) and "orient" in each}
    tables = {name: each | {"_object": json.loads(each["_object"])} for name, each in tables.items()}
    slim = {name: {"_class": "DataFrame", "_object": each["_object"]} for name, each in tables.items()}
    return [encoded(net | {"_object": slim | {"f_hz": 50}})]


def folder_seeds():
    (tables,) = samples_of("environment/feeder/test_feeder_files", "TABLES")
    shaped = {
        "Loads.csv": tables["Loads.csv"].replace("PF", "PF,Yearly").replace("10,1", "10,1,day"),
        "LoadShapes.csv": "Name,npts,minterval,File,useactual\nday,2,720,day.csv,TRUE\n",
        "day.csv": "time,mult\n12:00,1\n24:00,2\n",
        "Buscoords.csv": "Busname,x,y\n1,0,0\n2,1,1\n3,2,2\n",
    }
    data_set, device, battery = samples_of("scenarios/importers/test_citylearn", "data_set", "device", "BATTERY")
    parts = {
        "pv": device(nominal_power=4),
        "electrical_storage": device(**battery),
        "cooling_device": device("HeatPump"),
    }
    folder = data_set(unpacked(b""), columns={"cooling_demand": 1}, **parts)
    return [packed(tables | shaped), packed({path.name: path.read_text() for path in sorted(folder.iterdir())})]


def mutate_json(data, random):
    return mutators.text(data, random) if random.random() < 0.05 else mutators.tree(data, random)


TARGETS = {
    "table": Target(check_table, table_seeds, mutators.text, r"environment\.(files|weather)|base\.text", 200),
    "rate": Target(check_json, rate_seeds, mutate_json, r"environment\.tariff", 100),
    "feeder": Target(check_json, feeder_seeds, mutate_json, r"environment\.feeder", 60),
    "folder": Target(check_folder, folder_seeds, mutate_folder, r"environment\.feeder|.+\.citylearn", 100),
}
