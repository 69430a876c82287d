# The house of `tocsin demo --live`: four small computers, and no hub.
name: Demo house
gamma: 1                  # any one of them may fail
agents:
  hall: {outputs: {siren: {gpio: 17}}}
  porch:
  stairs:
  kitchen:
links:
  - [hall, porch]
  - [hall, stairs]
  - [hall, kitchen]
  - [porch, stairs]
  - [porch, kitchen]
  - [stairs, kitchen]
inputs:
  door: {seen_by: [porch], need: 1}
  motion: {seen_by: [hall, stairs, kitchen], need: 2}   # one sensor alone sounds nothing
  smoke: {seen_by: [kitchen], need: 1}
panel:
  keypads: [hall]
  kept_by: [hall, stairs, kitchen]
  modes:                  # a real house wants longer delays
    away: {instant: motion, delayed: door, exit_delay: 3, entry_delay: 10}
    home: {instant: door}
  fire: smoke             # sounds whether it is armed or not
