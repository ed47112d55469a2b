title: Deye and Sunsynk three-phase hybrids
if_controller_dies: >-
  Every setting stays. The battery goes on charging from the grid, or stays barred from discharging, until
  `steadywatt release` puts your settings back from the state folder.
caveats:
  - >-
    There is no power setpoint. Power is approximated with current limits in whole amperes. The battery discharges only to
    cover the home's load, so set `grid_export: false` on it.
  - Time of use is off while the battery is under control. Note your settings before the first run.
  - Low- and high-voltage models are told apart by the inverter's own type code.
  - "Use RS-485 or a gateway (`framing: rtu` for a transparent one). The Solarman stick's own protocol is not supported."
sources: [kellerza/sunsynk, davidrapan/ha-solarman, evcc-io/evcc, openWB/core]
options:
  charge_to_percent: {about: The level up to which grid charging may go., default: 90, most: 100}
modbus: {timeout: 3s, pause: 100ms, max_registers: 20, write_function: 16}
requires:
  - point: family
    none_of: [3, 0x0300]
    problem: "this is a single-phase inverter, whose registers differ: use the profile deye-1p"
points:
  family: {address: 0, typical: 5}
  grid_power: {address: 625, type: int16, unit: W}
  soc: {address: 588, unit: "%"}
  grid_present: {address: 552, mask: 4, values: {0: 0, 4: 1}}
  # High-voltage models count in 10 W and 0.1 V.
  pv_power: {first: [pv_high, pv_low]}
  pv_low: {add: [pv_1, pv_2, pv_3, pv_4], only_if: &low {point: family, none_of: [6, 7, 8, 0x0600, 0x0601]}}
  pv_high: {add: [pv_1, pv_2, pv_3, pv_4], scale: 10, only_if: &high {point: family, one_of: [6, 7, 8, 0x0600, 0x0601]}}
  pv_1: {address: 672, unit: W}
  pv_2: {address: 673, unit: W}
  pv_3: {address: 674, unit: W, optional: true}
  pv_4: {address: 675, unit: W, optional: true}
  battery_power: {first: [battery_high, battery_low]}
  battery_low: {address: 590, type: int16, scale: -1, unit: W, only_if: *low}
  battery_high: {address: 590, type: int16, scale: -10, unit: W, only_if: *high}
  voltage: {first: [voltage_high, voltage_low], typical: 50}
  voltage_low: {address: 587, scale: 0.01, unit: V, min: 35, only_if: *low}
  voltage_high: {address: 587, scale: 0.1, unit: V, min: 100, only_if: *high}
  charge_limit: {address: 108, unit: A, persistent: true, typical: 200}
  discharge_limit: {address: 109, unit: A, persistent: true, typical: 200}
  grid_charge_level: {address: 127, unit: "%", persistent: true, typical: 20}
  grid_charge_current: {address: 128, unit: A, persistent: true, typical: 40}
  grid_charging: {address: 130, persistent: true}
  time_of_use: {address: 146, persistent: true, typical: 0x00FF}
controls:
  battery_setpoint:
    unverified: >-
      Control rewrites stored settings of unknown endurance, and barring the discharge may also bar backup power in a
      power cut
    take_control:
      - {point: grid_charging, value: 0}
      - {point: time_of_use, value: 0}
      - {point: grid_charge_level, value: $charge_to_percent}
    # Each list first shuts the other direction.
    charge:
      - {point: discharge_limit, value: 0}
      - {point: charge_limit, value: power, per: voltage}
      - {point: grid_charge_current, value: power, per: voltage}
      - {point: grid_charging, value: 1}
    discharge: &discharge
      - {point: grid_charging, value: 0}
      - {point: charge_limit, value: 0}
      - {point: discharge_limit, value: power, per: voltage}
    idle: *discharge
    release:
      - {point: grid_charge_level, value: owner}
      - {point: grid_charging, value: owner}
      - {point: discharge_limit, value: owner}
      - {point: charge_limit, value: owner}
      - {point: grid_charge_current, value: owner}
      - {point: time_of_use, value: owner}
    dead_band_kw: 0.3
    daily_writes: 100
    self_consumes: true
