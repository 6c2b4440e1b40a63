"""What columns and their units are called, in the languages of the files that we know. Patterns match `plain` text."""

import re
import unicodedata
from functools import lru_cache
from typing import NamedTuple

_WORD_BOUNDARY = re.compile(r"(?<=[a-z]{2})(?=[A-Z][a-z]|ID\b)|(?<=Wh)(?=[A-Z])|(?<=[a-z]{3})(?=[kKM]Wh?\b)")
_LETTERS = str.maketrans({"ø": "o", "æ": "ae", "ł": "l", "\N{FRACTION SLASH}": "/"})


@lru_cache(maxsize=4096)
def plain(text: str) -> str:
    """Lower case, with no accents, and single spaces for punctuation and between the parts of camelCase."""
    split = _WORD_BOUNDARY.sub(" ", unicodedata.normalize("NFKD", text)).casefold().translate(_LETTERS)
    letters = "".join(each for each in split if not unicodedata.combining(each))
    spaced = re.sub(r"(?:[^\w/€$£¢%°]|_)+", " ", letters).strip()
    return re.sub(r"\b(k|m(?= wh)) (wh?)\b", r"\1\2", spaced)


def any_of(words: str) -> re.Pattern[str]:
    """Whole words, between spaces. A `*` stands for any letters, and `_` for an optional space."""
    return re.compile(rf"\b(?:{'|'.join(words.split()).replace('*', '[a-z]*').replace('_', ' ?')})\b")


TIME = any_of(
    "*time *time_stamp date* datum zeit* *zeitpunkt horodat* fecha hora tid* dato tijd* epoch unix ts start* end "
    "from to von bis period* interval* day last_changed valid_from"
)
START = any_of("start* from von ab begin* debut van desde inicio inizio fra connect* plug*_in arriv* ankunft")
END = any_of(
    "end ending *ende eind* end_time* end_date* stop* to until till bis fin tot hasta fine til slut* slutt* "
    "disconnect* plug*_out unplug* depart* abfahrt"
)
PERIOD_NUMBER = any_of("hour hr he hora ora heure stunde uur period periodo periode settlement_period interval slot")
TOTAL = any_of("*total* sum summe somme gesamt* totaal suma average mean mittel* min* max*")

UTC = any_of("*utc gmt")
DWELLING = any_of("flat apartment house building customer tenant room shop")
SITE = re.compile(rf"{DWELLING.pattern}|\b(meter|home|site|unit)\b")

# With OBIS codes (IEC 62056-61), and the suffixes of NEM12.
IMPORT = any_of(
    "import* offtake afname *bezug* bezogen soutir* delivered prelie* prelev* levering purchase* buy* bought mains "
    "e[1-9] 1_8_[0-9] 1\\s2?9\\s[0-9] achat pobor* pobran*"
)
EXPORT = any_of(
    "export* *einspeis* eingespeist inject* inyec* feed*_in received return* teruglever* immess* immission* "
    "vertid* excedent* surplus* *uberschuss* outgoing sell* sold b[1-9] 2_8_[0-9] 2\\s2?9\\s[0-9] vente oddan*"
)
# A utility means import by these. An inverter's portal means all that the home uses.
CONSUMPTION = any_of("*consum* consomm* usage used load demand *verbrauch* forbruk* forbrug* verbruik")
GENERATION = any_of("generat* produ* *erzeugung pv solar* yield opwek*")
NET = any_of("net netto saldo")
GRID = any_of("grid netz reseau rete het_net")
BEHIND_THE_METER = any_of("*batter* powerwall *speicher storage self* eigen* auto_consom* auto_consum* direct* direkt*")
GAS = any_of("gas erdgas aardgas gaz gas*verbrauch gas*verbruik")
ELECTRIC = any_of("electri* elektri* strom* turbine* engine* plant generat*")
WHAT_IS_METERED = any_of(
    "*richtung direction flow *type* typ art metier register obis* kennzahl channel commodity service sparte fuel"
)
# Channels whose names differ only in these are parts of one whole.
REGISTER = any_of(
    "day night dag nacht tag jour nuit peak off_peak shoulder high low hoog laag normaa?l dal ht nt hp hc general "
    "controlled (?:tarie?ff?|rate|register|phase|fase|channel|l|t|e|b)_[1-9abc] [12]_8_[1-9]"
)
COUNTER = any_of("counter cumul* *stand register index reading* lectura lettura total [12]_8_[0-9]")
DAILY = any_of("today daily tages* heute")
POWER = any_of("power *leistung puissance potencia potenza vermogen effekt")
PRICE = any_of("*price* *preis* prix precio prezzo prijs *pris preco cena rate tariff? lb?mp spot rrp value_inc_vat")
TARIFF = any_of("rate tariff?")  # of a price, or of a meter's register
CARBON = any_of("carbon co2* g_co2* intensity emission*")
NOT_A_READING = any_of(
    "cost* *kosten charges? amount_due bill* price* *preis volt* spannung current amps? frequency hz k?var* k?va "
    "reactive blind* factor temp* humidity id ean number no nr code postcode zip capacity status quality flag "
    "duration year month weekday latitude longitude soc percent* estimated row unnamed"
)
IDENTIFIER = re.compile(r"^(\w+ )?(id|ean|code|ean code|number|postcode|customer)$")
LABEL = any_of(
    "entity* sensor statistic* register channel kanal category direction richtung flow type obis meter customer "
    "*id nmi mpan area zone region name site"
)
NOT_A_LABEL = any_of("status quality qualitat notes? comment* remark* description flag validation estimat* unit")
UNIT = any_of("units? einheit unite unidad eenheid uom enhet unit_of_measure*")

CHARGING = any_of(
    "plug*_in plug*_out connection* disconnect* session* charging charger* charge_point* wallbox arriv* depart* "
    "evse vehicle rfid"
)
DURATION = any_of("duration dauer duree stay")
# In the order of choice: the first that every record has.
DRIVER = (
    any_of("user_id user driver* vehicle* car rfid fahrer"),
    any_of("station* charger* charge_point* evse* connector* space* ladepunkt"),
)

# The first that fits a column's name is its source.
SOURCES = {
    "pumped_storage": any_of("pump* *storage batter*"),
    "lignite": any_of("lignite braunkohle brown peat"),
    "other_renewable": any_of("other_renewables? sonstige_erneuerbare marine"),
    "biomass": any_of("bio*"),
    "gas": any_of("*gas gaz ccgt ocgt"),
    "coal": any_of("coal *kohle charbon"),
    "oil": any_of("oil fioul *erdol mineralol"),
    "nuclear": any_of("nucl* kern*"),
    "waste": any_of("waste abfall mull"),
    "hydro": any_of("hydr* wasser* laufwasser"),
    "wind_offshore": any_of("offshore"),
    "wind_onshore": any_of("onshore"),
    "wind": any_of("wind eolien*"),
    "solar": any_of("sola* photovolta* pv"),
    "geothermal": any_of("geotherm*"),
    "other": any_of("others? sonstige*"),
}

MONTHS = (
    "jan* ene* gen*",
    "feb* fev*",
    "mar* maa* mrz mrt mae*",
    "apr* avr* abr*",
    "may* mai* mei mag* maj",
    "jun* juin giu*",
    "jul* juil* lug*",
    "aug* aou* ago*",
    "sep* set*",
    "oct* okt* ott* out*",
    "nov*",
    "dec* dez* dic* des*",
)
MISSING = frozenset(
    [
        "",
        "-",
        "--",
        "---",
        "–",
        "—",
        "?",
        ".",
        "na",
        "n/a",
        "n.a.",
        "n/e",
        "nan",
        "nat",
        "<na>",
        "null",
        "none",
        "nil",
        "missing",
        "unavailable",
        "unknown",
        "no data",
        "k.a.",
    ]
)


class Unit(NamedTuple):
    """`factor` leads to kW, kWh, price per kWh or kg per kWh."""

    measure: str
    factor: float
    name: str


KW, WATT = Unit("power", 1.0, "kW"), Unit("power", 1e-3, "W")
KWH = Unit("energy", 1.0, "kWh")
_PREFIXES = {"": 1e-3, "k": 1.0, "m": 1e3, "g": 1e6}
_PER_ENERGY = re.compile(r"(?:/|\bper\b|\bpro\b|\bpar\b|\bpor\b) ?([kmg]?)whr?\b")
HUNDREDTHS = re.compile(
    r"(?:\b(?:hundredths|p|pence|c|ct|cts|cents?|centimes?|eurocents?|ore|rp|rappen|gr|snt)\b|¢)[ a-z€$]{0,5}$"
)
_ENERGY = any_of("*energ* arbeit")
_MONEY = re.compile(r"(?:\b(?:[a-z]{2,3}|euros?|dollars?|pounds?|costs?|charges?|fees?)|[^a-z ]) ?$")
_MASS = re.compile(r"\b(g|kg|t|lbs?) ?(?:co2 ?(?:eq?)?)? ?$")
_KILOGRAMS = {"g": 1e-3, "kg": 1.0, "t": 1e3, "lb": 0.45359237, "lbs": 0.45359237}
_POWER_OR_ENERGY = re.compile(r"(?<!/)\b([kmg]?)w( ?hr?)?\b(?! ?/? ?m ?2)")
_OTHER_UNITS = {
    "gas or water": "[ns]?m3 ft3 [cmh]cf therms? thm gal gallons? lit[er]{2}s?",
    "heat or gas": "[mg]j (?:mm)?btu",
    "reactive or apparent power": "[km]?varh? [km]vah?",
}
_OTHER_PATTERNS = {what: any_of(units) for what, units in _OTHER_UNITS.items()}
# Too short to be told from a name, unless they stand alone or in brackets.
_SHORT_UNIT = re.compile(
    r"(?:^|[(\[])\s*(V|A|Hz|VA|[lL]|min|%|[°º] ?[CF]|[€$£]|EUR|USD|GBP|CHF|AUD|CAD|[SND][EOK]K)\s*(?:[)\]]|$)"
)


def other_unit_in(text: str) -> str | None:
    """What a text's unit measures, if that is neither electric power nor energy nor a rate for it."""
    if unit_in(text):
        return None
    for what, pattern in _OTHER_PATTERNS.items():
        if found := pattern.search(plain(text)):
            return f"{found[0]} of {what}"
    found = (_SHORT_UNIT.search(text[:200]) if text.strip() != "A" else None) or re.search(r"[ _](V|Hz)$", text)
    return found[1] if found else "°" + found[1] if (found := re.search(r"[°º] ?([CF])\b", text)) else None


def is_unit(text: str) -> bool:
    """Whether a text is a unit and nothing else."""
    is_one_word = len(plain(text).replace(" /", "/").replace("/ ", "/").split()) <= 1 or text.startswith(("°", "º"))
    return is_one_word and len(text) < 16 and bool(unit_in(text) or other_unit_in(text))


def unit_in(text: str) -> Unit | None:
    words = re.sub(r"\b(kilo|mega)?watts?( ?hours?)?\b", _abbreviated, plain(text))
    if (per := _PER_ENERGY.search(words)) and _is_a_quantity(words[: per.start()]):
        words = words.replace("/", " ")
    elif per:
        before, energy = words[: per.start()].strip(), f"{_prefix(per[1])}Wh"
        if mass := _MASS.search(before):
            return Unit("carbon", _KILOGRAMS[mass[1]] / _PREFIXES[per[1]], f"{mass[1]} per {energy}")
        if HUNDREDTHS.search(before):
            return Unit("price", 0.01 / _PREFIXES[per[1]], f"hundredths per {energy}")
        return Unit("price", 1 / _PREFIXES[per[1]], f"per {energy}")
    # The last one counts, since a unit follows the name.
    if found := _POWER_OR_ENERGY.findall(words):
        prefix, hours = found[-1]
        return Unit("energy" if hours else "power", _PREFIXES[prefix], f"{_prefix(prefix)}W{'h' if hours else ''}")
    return None


def _is_a_quantity(before: str) -> bool:
    """In `Energy / kWh`, as ISO 80000 writes a heading, the unit is kWh."""
    is_energy = any(each.search(before) for each in (IMPORT, EXPORT, CONSUMPTION, GENERATION, _ENERGY))
    has_rate = (
        PRICE.search(before) or CARBON.search(before) or _MONEY.search(before) or HUNDREDTHS.search(before.strip())
    )
    return is_energy and not has_rate and not _MASS.search(before.strip())


def _abbreviated(found: re.Match[str]) -> str:
    return (found[1] or "")[:1] + ("wh" if found[2] else "w")


def _prefix(letter: str) -> str:
    return letter if letter == "k" else letter.upper()
