format: 1
description: ''
start: '2025-01-13 00:00:00'
duration: 6h
step: 1h
timezone: America/New_York
seed: 1
weather: greensboro
tariff:
  import: {topic: price, fallback: 0.25, stale_after: 8h}
  export: 0.08
sites:
  lab:
    devices:
      load: {power_kw: 1, indoor_share: 0.0, level: 1.0}
replay: {file: inputs.jsonl}
