title: Plugs on Zigbee2MQTT
if_controller_dies: The plug stays as it was last set.
caveats:
  - Zigbee2MQTT repeats cached values, so a new message does not prove a new measurement. Do not use it as the grid meter.
  - Turn on its availability feature, so that a lost plug is noticed.
sources: [Koenkk/zigbee2mqtt, Koenkk/zigbee2mqtt.io]
options:
  topic: {about: The plug's friendly name., example: boiler}
  base: {about: Zigbee2MQTT's base topic., default: zigbee2mqtt}
poll:
  - {topic: $base/$topic/get, payload: '{"state": ""}'}
poll_every: 5s
points:
  load_power: {topic: $base/$topic, path: power, unit: W}
  switch_state: {topic: $base/$topic, path: state}
  switch: {topic: $base/$topic/set, path: state}
  # Before version 2 these are plain text by default.
  online: {first: [available, available_text, bridge, bridge_text]}
  available: {topic: $base/$topic/availability, path: state}
  available_text: {topic: $base/$topic/availability}
  bridge: {topic: $base/bridge/state, path: state}
  bridge_text: {topic: $base/bridge/state}
