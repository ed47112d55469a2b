title: Carlo Gavazzi EM340 meter
caveats:
  - Check with `steadywatt probe` that export reads negative.
sources: [volkszaehler/mbmd, OpenEMS/openems, openWB/core, evcc-io/evcc]
modbus: {max_registers: 11}
points:
  grid_power: {table: input, address: 40, type: int32, word_order: little, scale: 0.1, unit: W}
