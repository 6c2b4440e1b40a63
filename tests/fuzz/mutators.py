"""Changes that keep enough of an input's form to get past its first reader."""

import json
import re
from copy import deepcopy

import atheris
from campaign import LARGEST_INPUT

NUMBERS = [0, 1, -1, 2, 3, 0.5, 24, 60, 366, 1e-9, 1e-300, 5e-324, 1e6, 1e12, -1e12, 2**63, 1e308, 10**400]
NUMBERS += [float("nan"), float("inf")]
SPANS = ["0s", "1ms", "1s", "7min", "1h", "25h", "1d", "0.000000001d", "40d", "36500d"]
TIMES = ["00:00", "24:00", "23:59:59", "2025-01-13 00:20", "2025-03-09 02:30", "2025-11-02 01:30", "2024-02-29"]
TIMES += ["1900-01-01", "2150-12-31 23:59", "2025-01-13T00:00+23:59", "0001-01-01", "9999-12-31", "13.01.2025 1:00+19"]
WORDS = ["", " ", "+", "#", "a/b", "a.b", "é", "\0", "\n", "\x85", "\u2028", "\ud800", "²", "٣", "__init__/x", "<<"]
WORDS += ["9" * 5000, "x" * 300, "community", "meter", "grid", "original", "null", "file", "kind", "{topic}", "%s"]
ODD = [*NUMBERS, *SPANS, *TIMES, *WORDS, None, True, False, {}, [], [[]], [{}], [None], {"": {}}, {"file": "absent"}]
_ODD_TEXT = [str(each).encode(errors="surrogatepass") for each in [*NUMBERS, *SPANS, *TIMES, *WORDS]]
_ODD_TEXT += [
    b"NA",
    b"-9999",
    b"1e18",
    b"1,5",
    b"[" * 3000,
    b'"',
    b"`" * 3,
    b" " * 9000,
    b'"\\ud800"',
    b'"\\UFFFFFFFF"',
]


def any_bytes(data, random):
    """libFuzzer's own changes, which also insert the constants that it has seen compared."""
    return atheris.Mutate(data, min(LARGEST_INPUT, len(data) + 100))


def text(data, random):
    """Lines dropped or repeated, and cells or words replaced: in one place, in all, or in a whole column."""
    lines = data.split(b"\n")
    at, other = (int(len(lines) * random.random() ** 3) for _ in range(2))  # heads say the most
    words, change = re.findall(rb"[\w.]+", lines[at]) or [b"0"], random.randrange(9)
    old = random.choice(words if random.random() < 0.5 else re.split(rb"[,;\t|]", lines[at])) or b"0"
    new = random.choice(_ODD_TEXT if random.random() < 0.7 else re.findall(rb"[\w.]+", lines[other]) or words)
    if change < 2:
        lines[at] = lines[at].replace(old, new, 1)
    elif change == 2:
        lines = [line.replace(old, new[:20]) for line in lines]
    elif change == 3:
        del lines[at : random.choice([at + 1, other, len(lines), -1])]
    elif change == 4:
        lines[other:other] = lines[at : at + random.choice([1, 5, 50])]
    elif change == 5:
        cell = re.compile(rb"^((?:[^,;\t|]*[,;\t|]){%d})[^,;\t|]*" % random.randrange(6))
        lines[at + 1 :] = [cell.sub(lambda found: found[1] + new[:20], line) for line in lines[at + 1 :]]
    elif change == 6:
        lines[at] = any_bytes(lines[at], random)
    else:
        return any_bytes(data, random)
    return b"\n".join(lines)


def encoded(value):
    return json.dumps(value, separators=(",", ":")).encode()


def slots(value):
    """Each mapping or list in it, with each of its keys."""
    for key in list(value) if isinstance(value, dict) else range(len(value)) if isinstance(value, list) else ():
        yield value, key
        yield from slots(value[key])


def tree(data, random, change=None):
    """One change to a JSON document, which stays JSON."""
    try:
        value = json.loads(data)
    except (ValueError, RecursionError):
        return b'{"a":0}'
    (change or damage)(value, random)
    return changed if len(changed := encoded(value)) <= LARGEST_INPUT else data


def damage(value, random):
    places = list(slots(value))
    if not places:
        return
    (parent, key), (other, other_key) = random.choice(places), random.choice(places)
    old, change = parent[key], random.randrange(8)
    if change == 0:
        del parent[key]
    elif change == 1:
        parent[key] = deepcopy(other[other_key])
    elif change == 2 and isinstance(parent, dict):
        parent[random.choice([*WORDS, key.upper(), *[str(other_key)] * 20])] = parent.pop(key)
    elif change == 2:
        parent.append(deepcopy(old))
    elif change == 3 and isinstance(old, str):
        parent[key] = text(old.encode(errors="surrogatepass"), random).decode(errors="replace")
    elif change < 6 and type(old) in (int, float):
        parent[key] = random.choice(NUMBERS)
    else:
        parent[key] = deepcopy(random.choice([*ODD, [old], [old], {str(key): old}]))


def made_up(schema, random, known, key="", depth=0):
    """A value that a JSON Schema allows, often at the end of its range. `known` has the values that keys have had."""
    if "$ref" in schema:
        schema = known["$defs"][schema["$ref"].rpartition("/")[2]]
    if options := schema.get("anyOf"):
        return made_up(options[0] if random.random() < 0.7 else random.choice(options), random, known, key, depth)
    if "enum" in schema or "const" in schema:
        return random.choice(schema.get("enum") or [schema["const"]])
    kind = random.choice(kinds) if isinstance(kinds := schema.get("type"), list) else kinds
    if kind in ("number", "integer"):
        low, high = schema.get("minimum", -1e12), schema.get("maximum", 1e12)
        return min(high, max(low, random.choice([low, low, high, high, 0, 1, 2, 1e-9, 5e-324, (low + high) / 2])))
    if kind == "boolean" or kinds == ["boolean", "string"]:
        return random.random() < 0.5
    if key in known and random.random() < 0.5:
        return deepcopy(random.choice(known[key]))
    if kind == "array" and depth < 4:
        return [made_up(schema.get("items", {}), random, known, "", depth + 1) for _ in range(random.randrange(3))]
    if "properties" in schema and depth < 4:
        keys = [*schema.get("required", []), *random.choices(list(schema["properties"]), k=random.randrange(3))]
        return {each: made_up(schema["properties"][each], random, known, each, depth + 1) for each in keys}
    return deepcopy(random.choice([*SPANS, *TIMES] if kind == "string" else ODD))
