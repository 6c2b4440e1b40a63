# Prices and generation. The first entry whose marks fit a file applies.

- name: Octopus Agile
  marks: [period from, agile]
  reading: {timezone: Europe/London, dates: day_first}

- name: Octopus API
  marks: [value inc vat, valid from]
  reading: {unit: p/kWh, column: inc vat}
  likely_zone: Europe/London

- name: ENTSO-E
  marks: [mtu]
  reading: {dates: day_first}

- name: SMARD
  marks: [datum, '\w*auflosungen']
  reading: {timezone: Europe/Berlin, dates: day_first, column: Luxemburg}

- name: SMARD
  marks: [start date, end date, resolutions]
  reading: {timezone: Europe/Berlin, column: Luxembourg}

- name: aWATTar
  marks: [start timestamp, marketprice]
  likely_zone: Europe/Berlin

- name: Tibber
  marks: [^starts at$, ^total$]
  reading: {column: total}
