# Three motion sensors and three nodes further down a corridor. It needs no floor plan.
name: Corridor
gamma: 1
agents:
  entrance: {at: [0, 0]}
  cloakroom: {at: [2, 2]}
  stairs: {at: [4, 0]}
  office: {at: [5, 2]}
  store: {at: [6, -2]}
  siren: {at: [10, 0]}
links: {range: 7}
inputs:
  motion: [entrance, cloakroom, stairs]
