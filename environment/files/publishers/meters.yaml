# Meters and chargers. The first entry whose marks fit a file applies.

- name: PG&E
  marks: [start time, end time, account number, 'ca 9[0-6]\d+']
  reading: {timezone: America/Los_Angeles, dates: month_first}

- name: Green Button CSV
  marks: [type, date, start time, end time, notes]
  reading: {dates: month_first}

- name: Octopus Energy
  marks: [^consumption kwh$, ^start$, ^end$]
  likely_zone: Europe/London

- name: Enedis
  marks: [horodate, valeur]
  reading: {timezone: Europe/Paris, dates: day_first, stamps: end}

- name: Wiener Netze
  marks: [zeit von, zeit bis, 'at00\w+']
  reading: {timezone: Europe/Vienna, dates: day_first}

- name: Netz Niederösterreich
  marks: [messzeitpunkt, "gemessene[rn]?"]
  reading: {timezone: Europe/Vienna, dates: day_first, stamps: end}

- name: Fluvius
  marks: ["ean( code)?", register, volume]
  reading: {timezone: Europe/Brussels, dates: day_first}

- name: Home Assistant
  marks: [entity id, state, last changed]
  reading: {stamps: start, repeated: last}
  sampled: true

- name: Ausgrid
  marks: [generator capacity, consumption category]
  reading: {timezone: Australia/Sydney, dates: day_first, unit: kWh, consumption: [GC, CL], generation: GG}

- name: Ausgrid, reshaped
  marks: [^gc$, "^(gg|cl)$"]
  reading: {consumption: [GC, CL], generation: GG}

- name: Low Carbon London
  marks: ["lc ?lid", kwh/hh]
  reading: {stamps: start}
  likely_zone: UTC

- name: ACN-Data
  marks: ["connection ?time", "kwh ?delivered"]

- name: Trondheim charging reports
  marks: [garage id, start plugin, el kwh]
  reading: {timezone: Europe/Oslo, dates: day_first}
