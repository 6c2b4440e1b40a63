"""Headings and labels in four languages, and in one that no reader can know."""

LANGUAGES = ("english", "german", "dutch", "french")

# Languages are parted by ";" and synonyms by "|". One publisher takes the same place in every list of synonyms,
# so that "From grid" goes with "To grid".
WORDS = {
    "import": "Import|From grid|Grid purchase|Imported; Netzbezug|Bezug; Afname|Van het net; Soutirage|Achat réseau",
    "export": "Export|To grid|Feed-in|Exported; Netzeinspeisung|Einspeisung; Injectie|Naar het net; "
    "Injection|Vente réseau",
    # What a utility calls the import. Beside a portal's household consumption it would be ambiguous.
    "usage": "Usage|Consumption|Delivered; Verbrauch; Levering|Verbruik; Consommation",
    "returned": "Export|Returned|Received; Einspeisung|Überschusseinspeisung; Teruglevering; Injection",
    "net": "Net usage|Net import; Nettobezug|Saldo Bezug; Netto afname|Netto verbruik; Soutirage net",
    "consumption": "Consumption|Load|Home usage; Hausverbrauch|Gesamtverbrauch; Totaal verbruik; Consommation",
    "generation": "Generation|PV production|Solar; PV-Erzeugung|Erzeugung; Opwek|Productie; Production",
    "self": "Self-consumption; Eigenverbrauch; Zelfverbruik; Autoconsommation",
    "charge": "Battery charge; Batterieladung; Batterij laden; Charge batterie",
    "discharge": "Battery discharge; Batterieentladung; Batterij ontladen; Décharge batterie",
    "high": "peak|T1|day rate; HT|Hochtarif; normaal|dag; HP|heures pleines",
    "low": "off-peak|T2|night rate; NT|Niedertarif; dal|nacht; HC|heures creuses",
    "phase": "phase; Phase; fase; phase",
    "total": "Total; Summe|Gesamt; Totaal; Total",
    "counter": "Meter reading|Register; Zählerstand; Meterstand; Index",
    "power": "Average power|Demand; Leistung; Vermogen; Puissance moyenne",
    "value": "Value|Quantity; Wert|Menge; Waarde|Volume; Valeur",
    "channel": "Channel|Type; Kanal|Messgröße; Register|Richting; Grandeur|Sens",
    "unit": "Unit|UOM; Einheit; Eenheid; Unité",
    "stamp": "Timestamp|Date/Time|Time; Zeitstempel|Zeitpunkt; Datum tijd|Tijdstip; Horodatage|Date et heure",
    "date": "Date|Day; Datum|Tag; Datum; Date|Jour",
    "time": "Time; Uhrzeit|Zeit; Tijd; Heure",
    "start": "Start|From|Interval start; Beginn|Von; Van|Begin; Début",
    "end": "End|To|Interval end; Ende|Bis; Tot|Einde; Fin",
    "ending": "Interval end|End time|Period ending; Intervallende|Ende; Eindtijd; Fin de période",
    "range": "Period|Interval; Zeitraum; Periode; Période|Plage",
    "hour": "Hour; Stunde; Uur; Heure",
    "period": "Period|Interval no.; Periode|Intervall Nr.; Periode; Pas",
    "zone": "Time zone; Zeitzone; Tijdzone; Fuseau horaire",
    "account": "Account number|Customer no.; Kundennummer|Anlagennummer; Klantnummer; Numéro client",
    "meter": "Meter ID|Meter number; Zählpunkt|Zählernummer; EAN|Meternummer; PRM|Compteur",
    "id": "ID|Series ID; Kennung; Kenmerk; Identifiant",
    "row": "No.|Row; Nr.; Nr.|Regel; N°|Ligne",
    "quality": "Quality|Status; Status|Qualität; Status|Kwaliteit; Qualité",
    "measured": "Actual|A; gemessen|W; Gemeten; Réel",
    "estimated": "Estimated|E; Ersatzwert|E; Geschat; Estimé",
    "factor": "Multiplier; Wandlerfaktor; Factor; Coefficient",
    "duration": "Duration; Dauer; Duur; Durée",
    "cost": "Cost; Kosten; Kosten; Coût",
    "temperature": "Temperature; Temperatur; Temperatuur; Température",
    "voltage": "Voltage; Spannung; Spanning; Tension",
    "reactive": "Reactive energy; Blindenergie; Blindenergie; Énergie réactive",
    "gas": "Gas|Gas usage; Gas|Gasverbrauch; Gas|Gasverbruik; Gaz",
    "daily": "Daily totals; Tageswerte; Dagtotalen; Totaux journaliers",
    "hourly": "Hourly totals; Stundenwerte; Uurtotalen; Totaux horaires",
    "report": "Interval data|Energy report; Lastgang|Messwerte; Meetgegevens; Courbe de charge",
    "market": "Day-ahead prices; Börsenstrompreise; Dynamische prijzen; Prix spot",
    "created": "Created; Erstellt am; Aangemaakt op; Créé le",
    "footer": "All values without guarantee; Alle Angaben ohne Gewähr; Onder voorbehoud; Données non contractuelles",
    "data": "data|records; werte; gegevens; valeurs",
    "price": "Price|Spot price|Day-ahead price; Preis|Börsenpreis; Prijs; Prix",
    "area": "Area|Zone|Region; Gebotszone|Marktgebiet; Biedzone; Zone",
    "volume": "Volume; Handelsvolumen; Volume; Volume",
}


def vocabulary(rng, language):
    if language == "unknown":
        return dict(zip(WORDS, invented(rng, len(WORDS)), strict=True))
    place = rng.randrange(12)
    synonyms = {key: text.split("; ")[LANGUAGES.index(language)].split("|") for key, text in WORDS.items()}
    return {key: options[place % len(options)] for key, options in synonyms.items()}


def invented(rng, count):
    words = {}  # not a set, whose order would differ from run to run
    while len(words) < count:
        syllables = [rng.choice("bfjkmqrvxz") + rng.choice("aeiouy") for _ in range(rng.randint(3, 4))]
        words["".join(syllables).capitalize()] = None
    return list(words)
