"""What each publisher's files mean but do not say. To teach Wattville another, add a line."""

from typing import NamedTuple


class Publisher(NamedTuple):
    """`marks` are phrases, between commas, that all stand in the column names or the lines above them."""

    name: str = ""
    marks: str = ""
    zone: str = ""  # of times without an offset
    likely_zone: str = ""  # the same, but only if the user names none
    dates: str = ""
    stamps: str = ""  # start, end, or middle for a sample that stands for the time around it
    unit: str = ""
    column: str = ""
    sampled: bool = False  # rows are changes of state; in weather, temperature and wind are readings at the stamp


PUBLISHERS = (
    Publisher("PG&E", r"start time,end time,account number,ca 9[0-6]\d+", "America/Los_Angeles", dates="month_first"),
    Publisher("Green Button CSV", "type,date,start time,end time,notes", dates="month_first"),
    Publisher("Octopus Energy", "^consumption kwh$,^start$,^end$", likely_zone="Europe/London"),
    Publisher("Octopus Agile", "period from,agile", "Europe/London", dates="day_first"),
    Publisher("Octopus API", "value inc vat,valid from", likely_zone="Europe/London", unit="p/kWh", column="inc vat"),
    Publisher("Enedis", "horodate,valeur", "Europe/Paris", dates="day_first", stamps="end"),
    Publisher("Wiener Netze", r"zeit von,zeit bis,at00\w+", "Europe/Vienna", dates="day_first"),
    Publisher(
        "Netz Niederösterreich", "messzeitpunkt,gemessene[rn]?", "Europe/Vienna", dates="day_first", stamps="end"
    ),
    Publisher("Fluvius", "ean( code)?,register,volume", "Europe/Brussels", dates="day_first"),
    Publisher("Home Assistant", "entity id,state,last changed", sampled=True, stamps="start"),
    Publisher("Ausgrid", "generator capacity,consumption category", "Australia/Sydney", dates="day_first", unit="kWh"),
    Publisher("Low Carbon London", "lc ?lid,kwh/hh", likely_zone="UTC"),
    Publisher("ENTSO-E", "mtu", dates="day_first"),
    Publisher("SMARD", r"datum,\w*auflosungen", "Europe/Berlin", dates="day_first", column="Luxemburg"),
    Publisher("SMARD", "start date,end date,resolutions", "Europe/Berlin", column="Luxembourg"),
    Publisher("aWATTar", "start timestamp,marketprice", likely_zone="Europe/Berlin"),
    Publisher("Tibber", "^starts at$,^total$", column="total"),
    Publisher("ACN-Data", "connection ?time,kwh ?delivered"),
    Publisher("Trondheim charging reports", "garage id,start plugin,el kwh", "Europe/Oslo", dates="day_first"),
    Publisher("TMY3", "date mm/dd/yyyy,time hh mm,ghi", dates="month_first", stamps="end", sampled=True),
    Publisher("PVGIS", "t2m,ws10m", "UTC", stamps="middle", sampled=True),
    Publisher("NSRDB", "location id,local time zone", stamps="middle", sampled=True),
    Publisher("Open-Meteo", "utc offset seconds", stamps="end", sampled=True),
    Publisher("ERA5", "(valid )?time,(t2m|ssrd)", "UTC", stamps="end", sampled=True),
    Publisher("CAMS", "observation period,toa", "UTC", unit="Wh/m2"),
    Publisher("PVWatts", "pvwatts,beam irradiance", stamps="start"),
)
