title: Shelly Pro 3EM meter
caveats:
  - Turn on MQTT with RPC over MQTT. It is polled each second, and its status and notification topics are read as well.
  - "Import is positive when the clamps face the right way. If they do not, add `invert: [grid_power]`."
  - In its single-phase mode, use the `shelly-em` profile.
sources: [home-assistant-libs/aioshelly, iobroker-community-adapters/ioBroker.shelly, evcc-io/evcc]
options:
  topic: {about: Its MQTT prefix., example: shellypro3em-aabbccddeeff}
poll:
  - {topic: $topic/rpc, payload: '{"id": 1, "src": "steadywatt/$topic", "method": "EM.GetStatus", "params": {"id": 0}}'}
poll_every: 900ms
points:
  grid_power: {first: [status, event, reply]}
  status: {topic: "$topic/status/em:0", path: total_act_power, unit: W}
  event: {topic: $topic/events/rpc, path: "params.em:0.total_act_power", unit: W}
  reply: {topic: steadywatt/$topic/rpc, path: result.total_act_power, unit: W}
  online: {topic: $topic/online}
