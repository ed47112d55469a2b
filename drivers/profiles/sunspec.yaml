title: SunSpec inverters, hybrids and meters
if_controller_dies: >-
  Commands end after 15 minutes if the device has the revert timers of models 123 and 124, and stay if it has not.
caveats:
  - The chain of models is walked, and whatever the device has is read. One entry reads one unit id.
  - The sign of a meter's power depends on its maker. Check it with `steadywatt probe`, and set `invert` if it is wrong.
  - >-
    Battery control uses model 124 as Fronius does, and battery power is read from the last two modules of model 160, or
    from model 802 as Kostal signs it. Other makers may differ. Model 704 is not used.
  - >-
    The PV limit caps the inverter's AC output. On a hybrid it is offset by the battery's power at the time of writing.
sources: [sunspec/models, sunspec/pysunspec2]
modbus: {timeout: 5s, max_registers: 125}
points:
  grid_power: {first: [meter, meter_float]}
  meter: {model: [203, 201, 202, 204], address: 18, type: int16, scale_factor: 22, unit: W, negated_by: SolarEdge}
  meter_float: {model: [213, 211, 212, 214], address: 28, type: float32, unit: W, negated_by: SolarEdge}

  # On a hybrid the AC power includes the battery, so there the PV modules are added up.
  pv_power: {first: [ac, ac_float, ac_701, pv_modules]}
  ac: {model: [103, 101, 102], address: 14, type: int16, scale_factor: 15, unit: W, with_battery: false}
  ac_float: {model: [113, 111, 112], address: 22, type: float32, unit: W, with_battery: false}
  ac_701: {model: 701, address: 10, type: int16, scale_factor: 116, unit: W, with_battery: false}
  pv_modules: {model: 160, modules: pv, address: 11, scale_factor: 4, unit: W}

  battery_power: {first: [battery_modules, battery_802], optional: true}
  battery_modules: {add: [charging], subtract: [discharging]}
  charging: {model: 160, modules: charge, address: 11, scale_factor: 4, unit: W}
  discharging: {model: 160, modules: discharge, address: 11, scale_factor: 4, unit: W}
  battery_802: {model: 802, address: 47, type: int16, scale_factor: 63, scale: -1, unit: W}
  soc: {first: [soc_124, soc_802, soc_713]}
  soc_124: {model: 124, address: 8, scale_factor: 22, unit: "%", with_battery: true}
  soc_802: {model: 802, address: 11, scale_factor: 56, unit: "%"}
  soc_713: {model: 713, address: 4, scale_factor: 8, unit: "%"}

  rated_battery: {model: 124, address: 2, scale_factor: 18, unit: W, typical: 20000}
  storage_mode: {model: 124, address: 5, persistent: true}
  discharge_rate: {model: 124, address: 12, type: int16, scale_factor: 25, unit: "%", min: -100, max: 100, persistent: true}
  charge_rate: {model: 124, address: 13, type: int16, scale_factor: 25, unit: "%", min: -100, max: 100, persistent: true}
  storage_timer: {model: 124, address: 15, unit: s, persistent: true}
  grid_charging: {model: 124, address: 17, persistent: true}

  rated_power: {model: 120, address: 3, scale_factor: 4, unit: W, typical: 20000}
  cap: {model: 123, address: 5, scale_factor: 23, unit: "%", min: 0, max: 100, persistent: true, typical: 100}
  cap_timer: {model: 123, address: 7, unit: s, persistent: true, optional: true}
  cap_enabled: {model: 123, address: 9, persistent: true}
controls:
  battery_setpoint:
    take_control:
      - {point: grid_charging, value: 1, optional: true}
      - {point: storage_timer, value: 900, optional: true}
    # The rates are a window. Closing it on one value gives a setpoint; in one request, so that it is never negative.
    command:
      - {point: discharge_rate, value: -setpoint, per: rated_battery, feeds: true, with_next: true}
      - {point: charge_rate, value: setpoint, per: rated_battery, feeds: true}
      - {point: storage_mode, value: 3, feeds: true}
    release:
      - {point: storage_mode, value: 0}
      - {point: discharge_rate, value: owner, otherwise: 100, with_next: true}
      - {point: charge_rate, value: owner, otherwise: 100}
      - {point: storage_timer, value: owner}
      - {point: grid_charging, value: owner}
    revert_after: 900s
    resolution_w: 10
    daily_writes: 1000
    self_consumes: true
  pv_limit:
    take_control:
      - {point: cap_timer, value: 900, optional: true}
    command:
      - {point: cap, value: setpoint, subtract: [battery_power], per: rated_power}
      - {point: cap_enabled, value: 1, feeds: true}
    # A cap without our timer is not ours, and may be the grid operator's.
    release:
      - {point: cap_enabled, value: 0, only_if: {point: cap_timer, one_of: [900]}}
      - {point: cap, value: owner}
      - {point: cap_timer, value: owner}
      - {point: cap_enabled, value: owner}
    revert_after: 900s
    dead_band_kw: 0.2
    daily_writes: 600
