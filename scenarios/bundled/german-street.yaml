format: 1
description: 60 houses in Berlin, half with heat pumps and half with gas boilers, for a winter week.
region: DE
start: 2025-01-13
duration: 7d
step: 15min
weather: {place: "Berlin, DE", stand_in: sand-point}
tariff: {import: 0.35, export: 0.08, gas: 0.11}
sites:
  home:
    count: 30
    devices:
      building:
        type: {choice: [detached, semi_detached, terraced], weights: [4, 1, 1]}
        retrofit: {choice: [medium, deep]}
      occupants: {}
      heat_pump: {}
      water_heater: {heating: heat_pump}
      pv: {share: 0.6, kwp: {uniform: [5, 10]}}
      battery: {share: 0.5, with: pv, capacity_kwh: 8, power_kw: 4, initial_soc: 0}
      ev_charger: {share: 0.3}
  gas-home:
    count: 30
    devices:
      building:
        type: {choice: [detached, semi_detached, terraced], weights: [4, 1, 1]}
      occupants: {}
      boiler: {}
      water_heater: {heating: gas}
      pv: {share: 0.2, kwp: {uniform: [5, 10]}}
      ev_charger: {share: 0.1}
