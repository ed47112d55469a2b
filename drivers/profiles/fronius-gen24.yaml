extends: sunspec
title: Fronius GEN24 and Verto Plus
if_controller_dies: >-
  The revert timer should end the command after 15 minutes. One manual says that any Modbus message restarts that timer,
  so another program that keeps reading may keep the command alive.
caveats:
  - In the web interface, turn on Modbus TCP and inverter control over Modbus, and allow charging from the grid.
  - Either SunSpec setting works, "int + SF" or "float".
  - Turn off charging schedules and the Solar.web Energy Cost Assistant.
  - Below its own reserve the battery takes about 500 W from the grid. Firmware before 1.34.6-1 may limit grid charging.
  - "Without a Smart Meter, add `without: [grid_power]`."
  - The PV limit caps the inverter's AC output, offset by the battery's power at the time of writing.
sources: [evcc-io/evcc, callifo/fronius_modbus, MaStr/batcontrol, the Fronius Datamanager Modbus manual]
options:
  meter_unit: {about: "The Smart Meter's unit id: 200 and up, or 240 on a Datamanager.", default: 200}
modbus: {timeout: 10s}
points:
  meter: {unit_id: $meter_unit}
  meter_float: {unit_id: $meter_unit}
  pv_power: {first: [pv_modules, ac, ac_float]}
  ac_701: null
  battery_power: {first: [battery_modules]}
  battery_802: null
  soc: {first: [soc_124]}
  soc_802: null
  soc_713: null
controls:
  battery_setpoint:
    take_control:
      - {point: grid_charging, value: 1}
      - {point: storage_timer, value: 900}
  pv_limit:
    take_control:
      - {point: cap_timer, value: 900}
