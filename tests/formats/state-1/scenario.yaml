format: 1
description: A saved state in format 1.
start: '2025-01-13'
duration: 1d
step: 30min
timezone: America/New_York
seed: 1
weather: greensboro
tariff: {import: 0.3, export: 0.08}
sites:
  shop:
    devices:
      load: {power_kw: 2, indoor_share: 0.0, level: 1.0}
      battery: {mode: manual, initial_soc: 0, round_trip: 1, capacity_kwh: 10.0, power_kw: 5.0, no_load_w: 0.0,
        ohmic_loss: 0.0, standby_w: 0.0, warm_start: false, leak_per_day: 0.0, target_kw: 0.0, reserve_soc: 0.0}
  home:
    count: 2
    devices:
      building: {emitter_lag_h: 0.0, deadband_k: 1.0, airing_per_h: 0.0, retrofit: none, heating_setpoint_c: 20.0,
        cooling_setpoint_c: 26.0, setback_k: 0.0, thermostat: on_off, type: detached, year_built: 1995,
        azimuth_deg: 180.0, ground_factor: 0.7, frame_share: 0.3, unshaded_share: 0.7, absorptance: 0.6,
        roof_emissivity: 0.9, mass: medium, inner_area_ratio: 4.5, air_kj_m2k: 21.0, furniture_kg_m2: 0.0,
        network: 5r1c, outer_w_m2k: 20.0, inner_w_m2k: 7.0, radiative_w_m2k: 5.0, gains_share: 1.0, heating_offset_k: 0.0,
        cooling_offset_k: 0.0}
      occupants: {people: 2, working_share: 0.65, appliances: mean_power, shower_kw: 0.0, hot_water_usage: 1.0,
        seasonality: 0.0, price_elasticity: 0.0, most_delay_h: 12.0, programme: appeal, recovery_days: 4.0,
        lighting_level: 1.0, appliance_level: 1.0, defer: false}
      heat_pump: {duct_loss: 0.0, cop: 3.5, flow_c: 40.0, weather_compensation: false, defrost: false,
        latent_load: false, min_modulation: 0.3, standby_w: 0.0, cooling_cop: 3.5, backup_below_c: 2.0,
        cycling_loss: 0.15, min_on_min: 5.0, min_off_min: 5.0, mode: auto, level: 1.0}
events:
- at: 1h
  to: shop/load
  set: {level: 0.5, for: 2h}
