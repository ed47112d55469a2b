title: A smart meter through DSMR-reader
caveats:
  - Its MQTT outputs are off by default. Turn on the JSON telegram, or else the split topics.
sources: [dsmrreader/dsmr-reader]
options:
  topic: {about: The start of its topics., default: dsmr}
points:
  # Here "delivered" is import and "returned" is export.
  grid_power: {first: [whole, split]}
  whole: {add: [delivered], subtract: [returned]}
  delivered: {topic: $topic/json, path: electricity_currently_delivered, unit: kW}
  returned: {topic: $topic/json, path: electricity_currently_returned, unit: kW}
  split: {add: [split_delivered], subtract: [split_returned]}
  split_delivered: {topic: $topic/reading/electricity_currently_delivered, unit: kW}
  split_returned: {topic: $topic/reading/electricity_currently_returned, unit: kW}
