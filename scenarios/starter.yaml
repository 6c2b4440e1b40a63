# yaml-language-server: $schema=wattville.schema.json
#
# wattville check FILE   lists the faults in this file
# wattville run FILE     simulates it and writes a report
# wattville list pv      shows all the keys of a kind of device

format: 1
description: My street
start: 2025-01-13          # local time
duration: 7d
step: 15min                # from 1ms to 1h; events happen at any instant regardless
weather: greensboro        # or miami, sand-point, or a weather file such as an EPW
# timezone: Europe/Berlin  # by default the weather's
seed: 1                    # another seed gives other people

tariff:                    # per kWh: a number, periods, or {file: prices.csv}
  import:
    - {from: "17:00", to: "21:00", days: weekdays, price: 0.45}
    - {price: 0.25}        # all other times
  export: 0.08

sites:
  home:
    count: 20              # makes home-1 … home-20
    devices:
      building:
        type: detached     # or terraced, flat, office, shop
        year_built: 1995
        floor_area_m2: {normal: [140, 30]}    # any number can be drawn for each site
      occupants: {people: {choice: [1, 2, 3, 4]}}
      heat_pump: {}        # sized for the building and the climate; or boiler, heater
      water_heater: {volume_l: 200}
      pv: {share: 0.5, kwp: 5}                # half of the homes have one
      battery: {share: 0.5, with: pv, capacity_kwh: 10, power_kw: 5}   # half of those with PV
      ev_charger: {share: 0.4, power_kw: 7.4}
  shop:
    devices:
      load: {power_kw: 2}  # or {file: meter.csv}
      carport: {kind: pv, kwp: 20}            # any name, with its kind

events:                    # commands, to one site or a whole group
  - {at: 2025-01-14 17:00, to: home/building, set: {heating_setpoint_c: 18, for: 2h}}

record:                    # series to keep, as site/device/sensor
  - home-1/#
  - shop/meter/power_kw
