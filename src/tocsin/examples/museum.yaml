# A small museum: a hall, a gallery and a workshop, watched by cameras.
name: Museum
gamma: 1
floor:
  outline: [[0, 0], [20, 0], [20, 12], [6, 12], [6, 8], [0, 8]]
  obstacles:
    - [[11.9, 0], [12.1, 0], [12.1, 2], [11.9, 2]]
    - [[11.9, 4], [12.1, 4], [12.1, 5.9], [15, 5.9], [15, 6.1], [12.1, 6.1], [12.1, 8], [11.9, 8]]
    - [[11.9, 10], [12.1, 10], [12.1, 12], [11.9, 12]]
    - [[17, 5.9], [20, 5.9], [20, 6.1], [17, 6.1]]
agents:
  entrance: {at: [0, 4]}
  cloakroom: {at: [6, 0]}
  hall-south: {at: [11.9, 0]}
  hall-east: {at: [11.9, 6]}
  hall-corner: {at: [6, 8]}
  hall-north: {at: [9, 12]}
  gallery-west: {at: [12.1, 12]}
  gallery-east: {at: [20, 12]}
  gallery-door: {at: [18, 6.1]}
  shop-west: {at: [12.1, 5]}
  shop-south: {at: [16, 0]}
  shop-east: {at: [20, 3]}
links: {line_of_sight: true, range: 7}
zones: auto
