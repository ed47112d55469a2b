title: Shelly plugs and relays
if_controller_dies: A load that was turned off comes back on after 10 minutes. On the first generation it stays off.
caveats:
  - Turn on MQTT, and from the second generation RPC over MQTT.
  - The first generation reports every 30 s unless you shorten its update period. Keep `stale_after` well above that.
sources: [home-assistant-libs/aioshelly, iobroker-community-adapters/ioBroker.shelly, evcc-io/evcc]
options:
  topic: {about: "Its MQTT prefix; on the first generation, the id after shellies/.", example: shellyplusplugs-aabbccddeeff}
  channel: {about: "The relay, counting from 0.", default: 0}
  generation:
    about: 1 for the original plugs; 2 for Plus, Pro and all later ones.
    default: 2
    choices:
      1:
        reports_every: 30s
        points:
          load_power: {topic: shellies/$topic/relay/$channel/power, unit: W}
          switch_state: {topic: shellies/$topic/relay/$channel, values: {on: 1, off: 0, overpower: 0}}
          switch: {topic: shellies/$topic/relay/$channel/command, values: {on: 1, off: 0}}
          online: {topic: shellies/$topic/online}
      2:
        poll:
          - topic: $topic/rpc
            payload: '{"id": 1, "src": "steadywatt/$topic/$channel", "method": "Switch.GetStatus", "params": {"id": $channel}}'
        points:
          load_power: {first: [power_status, power_reply]}
          power_status: {topic: "$topic/status/switch:$channel", path: apower, unit: W}
          power_reply: {topic: steadywatt/$topic/$channel/rpc, path: result.apower, unit: W}
          switch_state: {first: [state_status, state_reply]}
          state_status: {topic: "$topic/status/switch:$channel", path: output, values: {true: 1, false: 0}}
          state_reply: {topic: steadywatt/$topic/$channel/rpc, path: result.output, values: {true: 1, false: 0}}
          switch:
            topic: $topic/rpc
            payload: '{"id": 2, "src": "steadywatt", "method": "Switch.Set", "params": {"id": $channel, "on": {value}}}'
            values: {true: 1, false: 0}
          online: {topic: $topic/online}
        controls:
          switch:
            switch_on:
              - {point: switch, value: 1}
            switch_off:
              - topic: $topic/rpc
                payload: >-
                  {"id": 2, "src": "steadywatt", "method": "Switch.Set",
                  "params": {"id": $channel, "on": false, "toggle_after": 600}}
            revert_after: 10m
