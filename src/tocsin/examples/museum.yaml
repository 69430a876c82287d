# A small museum. Three motion sensors watch the hall and three smoke detectors the workshop.
name: Museum
gamma: 1
agents:
  hall-west: {at: [0, 4]}
  hall-mid: {at: [4, 0]}
  hall-east: {at: [4, 8]}
  stairs: {at: [7, 4]}
  gallery: {at: [10, 1]}
  office: {at: [10, 7]}
  shop-door: {at: [14, 4]}
  shop-bench: {at: [16, 0]}
  shop-store: {at: [16, 8]}
links: {range: 11}
inputs:
  motion: {seen_by: [hall-west, hall-mid, hall-east]}
  smoke: {seen_by: [shop-door, shop-bench, shop-store]}
  staff: {seen_by: [office], gamma: 0}  # one key switch, so nothing can outvote it
decisions:
  burglary: motion and not staff
  fire: smoke
