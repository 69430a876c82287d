# A whole site with a signed panel. tests/promises/record.py ran it, and left it armed.
name: cottage
gamma: 1
live: {hold: 0.1, heartbeat: 0.25, timeout: 2, warmup: 1}
agents:
  porch: {}
  kitchen: {}
  stairs: {}
  bell:
    outputs:
      siren: {command: [sh, -c, 'echo $TOCSIN_VALUE >> siren.txt']}
links:
  - [porch, kitchen]
  - [porch, stairs]
  - [kitchen, stairs]
  - [bell, porch]
  - [bell, kitchen]
  - [bell, stairs]
inputs:
  door: {seen_by: [porch], need: 1}
  window: {seen_by: [kitchen], need: 1}
  motion: {seen_by: [stairs], need: 1}
  gate: {seen_by: [bell], need: 1}
  smoke: {seen_by: [bell], need: 1}
panel:
  kept_by: [porch, kitchen, stairs]
  keypads: [porch]
  modes:
    away: {instant: window, delayed: door or motion, entry_delay: 30}
    home: {instant: window or door}
  bypass: [motion]
  fire: smoke
  areas:
    shed: {modes: {night: {delayed: {gate: 100000}}}}
