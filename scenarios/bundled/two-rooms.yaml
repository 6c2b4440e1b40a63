description: A heated lounge and an unheated bedroom on a frosty day, with expectations in closed form
start: 2025-01-13
duration: 1d
step: 1min
outdoors: {temperature_c: 0, sun_w_m2: 0}
sites:
  home:
    devices:
      lounge: {kind: room, volume_m3: 50}
      bedroom: {kind: room, volume_m3: 30}
      neighbour: {kind: held_room, temperature_c: 18}
      lounge_wall:
        kind: wall
        between: [lounge, outdoors]
        area_m2: 40
        layers: &framed
          - {material: plasterboard, thickness_m: 0.0125}
          - {material: glass_wool, thickness_m: 0.086}
          - {material: plywood, thickness_m: 0.013}
          - {gap_m2k_w: 0.18}
      bedroom_wall: {kind: wall, between: [bedroom, outdoors], area_m2: 25, layers: *framed}
      party_wall: {kind: wall, between: [bedroom, neighbour], area_m2: 10, u_value: 0.5}
      partition:
        kind: wall
        between: [lounge, bedroom]
        area_m2: 10.8
        layers:
          - {material: plasterboard, thickness_m: 0.0125}
          - {gap_m2k_w: 0.18}
          - {material: plasterboard, thickness_m: 0.0125}
      door: {between: [lounge, bedroom], area_m2: 1.68, layers: [{material: softwood, thickness_m: 0.039}]}
      lounge_window: {kind: window, between: [lounge, outdoors], width_m: 2.2, height_m: 1.2, azimuth_deg: 180}
      bedroom_window: {kind: window, between: [bedroom, outdoors], glazing: single, frame_u: 2, azimuth_deg: 0}
      lounge_air: {kind: ventilation, room: lounge}
      bedroom_air: {kind: ventilation, room: bedroom}
      heater: {kind: room_heater, room: lounge, power_kw: 2, setpoint_c: 20}
watches:
  lounge: {value: home/lounge/temperature_c, every: 30s}
  bedroom: home/bedroom/temperature_c
  gap: lounge - bedroom
expect:
  - {description: Framed wall's U, watch: home/lounge_wall/u_value, value: 0.4}
  - {description: Single-glazed window's U, watch: home/bedroom_window/u_value, value: 4.602, tolerance: 0.0005}
  - {description: Lounge's ventilation in W/K, watch: home/lounge_air/loss_w_k, value: 8.5}
  - {description: Energy balances, summary: balance_error_kwh, max: 1.0e-9}
# In W/K, the lounge loses 16 + 7.368 + 8.5 = 31.868 to outdoors and 20 + 3 = 23 to the bedroom, which loses
# 10 + 6.627 + 5.1 = 21.727 to outdoors and 5 to the neighbour. With the lounge at 20 °C, the bedroom settles at
# (23 × 20 + 5 × 18) / 49.727 = 11.06 °C, and the lounge needs 31.868 × 20 + 23 × 8.94 = 843 W, or 20.23 kWh a day.
configurations:
  heater:
    expect:
      - {description: Lounge stays in its band, watch: lounge, statistic: each, value: 20, tolerance: 0.501}
      - {description: Bedroom settles between, watch: bedroom, statistic: mean, value: 11.06, tolerance: 0.05}
      - {description: Electricity for the day, summary: import_kwh, value: 20.23, tolerance: 1%}
  radiator:
    sites: {home: {devices: {heater: null, radiator: {room: lounge, rated_kw: 2.06, efficiency: 0.9}}}}
    expect:
      - {description: Gas for the day, summary: carriers.gas.import_kwh, value: 22.48, tolerance: 1%}
      - {description: No electricity, summary: import_kwh, value: 0}
  unheated:  # the neighbour alone warms them: 5 × 18 / (26.727 + 23 × 31.868 / 54.868) = 2.245 °C
    duration: 3d
    sites: {home: {devices: {heater: null}}}
    expect:
      - {description: Bedroom at rest, watch: bedroom, value: 2.245, tolerance: 0.001}
      - {description: Lounge at rest, watch: lounge, value: 0.941, tolerance: 0.001}
  sunny:
    outdoors: {sun_w_m2: [0, 0, 0, 0, 0, 0, 0, 0, 130, 300, 440, 530, 550, 500, 390, 230, 60, 0, 0, 0, 0, 0, 0, 0]}
    expect:
      - {description: Sun saves heating, summary: import_kwh, minus: heater, max: -1}
      - {description: Less sun from the north, watch: home.bedroom.gain_kwh / home.lounge.gain_kwh, max: 0.25}
  airing:
    events: [{at: 8h, to: home/bedroom_air, set: {air_changes_per_h: 10, for: 1h}}]
    expect:
      - {description: Airing chills the bedroom, watch: bedroom, at: 9h, minus: heater, max: -2}
      - {description: And costs heating, summary: import_kwh, minus: heater, min: 0.1}
