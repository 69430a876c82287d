# The house of `tocsin demo --live`: four small computers, and no hub.
name: Demo house
gamma: 1                  # any one of them may fail
agents:
  hall: {outputs: {siren: {gpio: 17}}}
  porch:
  stairs:
  kitchen:
links: all
sensors:                  # two of a group must agree, so one alone sounds nothing
  door: {kind: door, gpio: 4, wired_to: porch}
  hall_motion: {kind: motion, gpio: 4, wired_to: hall, group: motion, hold: 2}
  stairs_motion: {kind: motion, gpio: 4, wired_to: stairs, group: motion, hold: 2}
  kitchen_motion: {kind: motion, gpio: 4, wired_to: kitchen, group: motion, hold: 2}
  smoke: {kind: smoke, gpio: 27, wired_to: kitchen}
panel:
  standard: true          # each kind of sensor goes into its usual zone
  keypads: [hall]
  kept_by: [hall, stairs, kitchen]
  modes:                  # a real house wants longer delays
    away: {exit_delay: 3, entry_delay: 10}
    home: {instant: door}
