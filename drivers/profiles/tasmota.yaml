title: Tasmota plugs, relays and meter readers
if_controller_dies: The relay stays as it was last set.
caveats:
  - It is polled every 5 s, since by default it reports only every 5 minutes.
  - "For a meter-reading script, set the option `path` and add `measures: grid_power`."
sources: [tasmota/docs, emontnemery/hatasmota, evcc-io/evcc]
options:
  topic: {about: Its Topic setting., example: tasmota_AABBCC}
  path: {about: "The power in watts within its sensor message. A last number picks a channel.", default: ENERGY.Power.0}
  relay: {about: "The relay's name, such as POWER2.", default: POWER}
  cmnd: {about: "Change this, `stat` and `tele` if its FullTopic has another order.", default: cmnd/$topic}
  stat: {about: The start of its reply topics., default: stat/$topic}
  tele: {about: The start of its report topics., default: tele/$topic}
poll:
  - {topic: $cmnd/Status, payload: "10"}
  - {topic: $cmnd/Status, payload: "11"}
points:
  load_power: {first: [power_report, power_reply]}
  power_report: {topic: $tele/SENSOR, path: $path, unit: W}
  power_reply: {topic: $stat/STATUS10, path: StatusSNS.$path, unit: W}
  switch_state: {first: [state, state_result, state_reply]}
  state: {topic: $stat/$relay}
  state_result: {topic: $stat/RESULT, path: $relay}
  state_reply: {topic: $stat/STATUS11, path: StatusSTS.$relay}
  switch: {topic: $cmnd/$relay}
  online: {topic: $tele/LWT}
