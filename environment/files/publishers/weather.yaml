# Weather services. The first entry whose marks fit a file applies.

- name: TMY3
  marks: [date mm/dd/yyyy, time hh mm, ghi]
  reading: {dates: month_first, stamps: end}
  sampled: true

- name: PVGIS
  marks: [t2m, ws10m]
  reading: {timezone: UTC, stamps: middle}
  sampled: true

- name: NSRDB
  marks: [location id, local time zone]
  reading: {stamps: middle}
  sampled: true

- name: Open-Meteo
  marks: [utc offset seconds]
  reading: {stamps: end}
  sampled: true

- name: ERA5
  marks: ["(valid )?time", (t2m|ssrd)]
  reading: {timezone: UTC, stamps: end}
  sampled: true

- name: CAMS
  marks: [observation period, toa]
  reading: {timezone: UTC, units: {GHI: Wh/m2, BHI: Wh/m2, DHI: Wh/m2, BNI: Wh/m2}}

- name: PVWatts
  marks: [pvwatts, beam irradiance]
  reading: {stamps: start}
