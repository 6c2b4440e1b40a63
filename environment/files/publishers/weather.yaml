# Weather services. The first entry whose marks fit a file applies.
#
# `use` may name columns that a file lacks; of a list, the first that it has counts. Columns whose names are plain
# words need no entry. A code of three letters or more is also known in the tables of others.

- name: TMY3
  marks: [date mm/dd/yyyy, time hh mm, ghi]
  reading: {dates: month_first, stamps: end, use: {cloud: OpqCld (tenths)}}
  sampled: true

- name: SolarAnywhere
  marks: [observation time lst]
  reading: {dates: month_first, stamps: end}

# Source: the Hourly API's page at power.larc.nasa.gov/docs, and pvlib's get_nasa_power. Values are hourly means.
- name: NASA POWER
  marks: ["(begin header|^year\\nmo\\ndy\\nhr)"]
  reading:
    stamps: start
    use:
      temperature: T2M
      ghi: ALLSKY_SFC_SW_DWN
      dni: ALLSKY_SFC_SW_DNI
      dhi: ALLSKY_SFC_SW_DIFF
      wind: [WS10M, WS2M]
      dew_point: T2MDEW
      humidity: RH2M
      infrared: ALLSKY_SFC_LW_DWN
      wind_direction: [WD10M, WD2M]
    units: {T2M: °C, T2MDEW: °C, WS10M: m/s, WS2M: m/s}

# Source: pvlib's read_pvgis_hourly. (i) is the plane that was asked for; at a slope of 0 the ground adds nothing.
- name: PVGIS hourly series
  marks: [h sun, "gb? i"]
  reading:
    timezone: UTC
    stamps: middle
    use: {temperature: T2m, ghi: G(i), bhi: Gb(i), dhi: Gd(i), wind: WS10m}
    units: {T2m: °C, G(i): W/m2, Gb(i): W/m2, Gd(i): W/m2, WS10m: m/s}
  sampled: true

- name: PVGIS
  marks: [t2m, ws10m]
  reading:
    timezone: UTC
    stamps: middle
    use: {temperature: T2m, ghi: G(h), dni: Gb(n), dhi: Gd(h), bhi: Gb(h), wind: WS10m, infrared: IR(h)}
    units: {T2m: °C, G(h): W/m2, Gb(n): W/m2, Gd(h): W/m2, Gb(h): W/m2, WS10m: m/s, IR(h): W/m2}
  sampled: true

- name: NSRDB
  marks: [location id, local time zone]
  reading:
    stamps: middle
    units: {Temperature: °C, GHI: W/m2, DNI: W/m2, DHI: W/m2, Wind Speed: m/s}
  sampled: true

- name: Open-Meteo
  marks: [utc offset seconds]
  reading: {stamps: end}
  sampled: true

- name: Renewables.ninja weather
  marks: [units time in utc, (t2m|swgdn|radiation surface|irradiance surface)]
  reading:
    timezone: UTC
    stamps: start
    use: {temperature: t2m, ghi: [swgdn, radiation_surface, irradiance_surface]}

- name: ERA5
  marks: ["(valid )?time", (t2m|ssrd)]
  reading:
    timezone: UTC
    stamps: end
    use: {temperature: [t2m, 2t], ghi: ssrd, bhi: fdir, wind_u: u10, wind_v: v10, dew_point: d2m, infrared: strd}
    units: {t2m: K, d2m: K, ssrd: J/m2, fdir: J/m2, strd: J/m2, u10: m/s, v10: m/s}
  sampled: true

- name: CAMS
  marks: [observation period, toa]
  reading: {timezone: UTC, units: {GHI: Wh/m2, BHI: Wh/m2, DHI: Wh/m2, BNI: Wh/m2}}

- name: PVWatts
  marks: [pvwatts, beam irradiance]
  reading: {stamps: start}

# Source: the legend in KNMI's downloads. Hour 5 runs from 04:00 to 05:00 UT, and T is read at its end.
- name: KNMI
  marks: [stn, yyyymmdd, "^hh?$"]
  reading:
    timezone: UTC
    stamps: end
    use: {temperature: T, ghi: Q, wind: [FF, FH], dew_point: TD, humidity: U, wind_direction: DD}
    units: {T: 0.1 °C, Q: J/cm2, FF: 0.1 m/s, FH: 0.1 m/s, TD: 0.1 °C}
  likely_zone: Europe/Amsterdam
  sampled: true

# Known so that it is refused as daily weather, and not read as a meter.
- name: KNMI daily
  marks: [stn, yyyymmdd]
  reading:
    timezone: UTC
    use: {temperature: TG, ghi: Q, wind: FG}

# The table comes from reference_years.py.
- name: DWD TRY
  marks: ["^(rw\\nhw|rg\\nis)\\nmonth"]
  reading:
    timezone: UTC+01:00
    stamps: end
    use: {temperature: t, bhi: B, dhi: D, wind: WG, humidity: RF, infrared: A, wind_direction: WR}
    units: {t: °C, B: W/m2, D: W/m2, WG: m/s, A: W/m2}
  sampled: true

# Hourly station files of the Climate Data Center: one for the air, and one for the sun, whose hours are solar ones
# and so end at odd minutes.
- name: DWD hourly air
  marks: [stations id, mess datum, tt tu]
  reading:
    time: MESS_DATUM
    dates: "%Y%m%d%H"
    timezone: UTC
    stamps: end
    use: {temperature: TT_TU, humidity: RF_TU}
    units: {TT_TU: °C}
  likely_zone: Europe/Berlin
  sampled: true

- name: DWD hourly solar
  marks: [stations id, mess datum, fg lberg]
  reading:
    time: MESS_DATUM
    dates: "%Y%m%d%H:%M"
    timezone: UTC
    stamps: end
    use: {ghi: FG_LBERG, dhi: FD_LBERG, infrared: ATMO_LBERG}
    units: {FG_LBERG: J/cm2, FD_LBERG: J/cm2, ATMO_LBERG: J/cm2}
  likely_zone: Europe/Berlin
