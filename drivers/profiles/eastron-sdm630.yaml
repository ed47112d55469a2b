title: Eastron SDM630 meter
caveats:
  - "Check the speed on its display: 9600 baud is assumed."
sources: [volkszaehler/mbmd, openWB/core, evcc-io/evcc, OpenEMS/openems]
modbus: {baud: 9600, pause: 100ms}
points:
  grid_power: {table: input, address: 52, type: float32, unit: W}
