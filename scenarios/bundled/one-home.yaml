format: 1
description: A family's house with a heat pump, PV, a battery and a car, for three days in spring.
start: 2025-03-17 # so mild that the heat pump never runs; it does with --set start=2025-01-13
duration: 3d
step: 5min
weather: greensboro
tariff:
  import:
    - {from: "17:00", to: "21:00", days: weekdays, price: 0.45}
    - {price: 0.25}
  export: 0.08
sites:
  home:
    devices:
      building: {type: detached, floor_area_m2: 140, year_built: 2005, setback_k: 2}
      occupants: {people: 4}
      heat_pump: {}
      water_heater: {volume_l: 200}
      pv: {kwp: 7}
      battery: {capacity_kwh: 10, power_kw: 5, initial_soc: 0.2}
      ev_charger: {power_kw: 7.4}
