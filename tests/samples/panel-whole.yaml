# A house whose panel uses every key.
gamma: 1
agents:
  porch: {at: [0, 0]}
  stairs: {at: [2, 0]}
  kitchen: {at: [1, 2]}
  hall: {at: [0, 2]}
  bell:
    at: [2, 2]
    outputs: {siren: {gpio: 17}, pending: {gpio: 27}}
links: {range: 3}
inputs:
  door: {seen_by: [porch], need: 1}
  garage door: {seen_by: [hall], need: 1}
  window: {seen_by: [kitchen], need: 1, lasts: 2.5}
  motion: {seen_by: [porch, stairs, hall], need: 2}
  smoke: {seen_by: [kitchen], need: 1}
  panic: {seen_by: [hall], need: 1}
  shed: {seen_by: [stairs], need: 1}
  key: {seen_by: [hall], need: 1}
decisions:
  beep: arming or pending
panel:
  kept_by: [porch, stairs, kitchen]
  keypads: [hall]
  modes:
    away:
      instant: window
      delayed:
        door: 10
        garage door: 30
      follower: motion
      exit_delay: 5
    home: {instant: [window, door]}
  always: panic
  fire: smoke
  siren_time: 20
  hush_time: 40
  supervised: 15
  bypass: [motion]
  key_switch: {input: key, mode: home}
  areas:
    work shop:
      modes:
        away: {instant: shed}
