# Three Raspberry Pis with a door contact, two motion sensors and two sirens.
gamma: 1
agents:
  porch:
    address: porch.local
    sensors: {door: {gpio: 4}}
  hall:
    address: hall.local
    sensors: {motion: {gpio: 4}}
    outputs: {siren: {gpio: 17}}
  stairs:
    address: stairs.local
    sensors: {motion: {gpio: 4}}
    outputs: {siren: {gpio: 17}}
links: [[porch, hall], [hall, stairs], [stairs, porch]]
inputs:
  door: {seen_by: [porch], need: 1, gamma: 0}
  motion: {seen_by: [hall, stairs], need: 2, gamma: 0}
panel:
  kept_by: [porch, hall, stairs]
  modes:
    away: {delayed: door or motion, exit_delay: 60, entry_delay: 30}
    home: {instant: door}
  siren_time: 180
notify: {ntfy: "https://ntfy.sh/${TOCSIN_TOPIC}"}
heartbeat: {ntfy: "https://ntfy.sh/${TOCSIN_TOPIC}"}
