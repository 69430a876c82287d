# Two rooms with a doorway between them.
name: Studio
floor:
  outline: [[0, 0], [10, 0], [10, 6], [0, 6]]
  obstacles:
    - [[6, 0], [6.2, 0], [6.2, 4], [6, 4]]
agents:
  west: {at: [0, 5]}
  east: {at: [10, 6], fov: 90, facing: 225}
  desk: {at: [7, 1], range: 0}
links: {line_of_sight: true, range: 2}
zones:
  hall: [[0, 0], [6, 0], [6, 6], [0, 6]]
  store: [[6.2, 0], [10, 0], [10, 6], [6.2, 6]]
inputs:
  armed: [desk]
decisions:
  alarm: armed and (hall or store)
placement: {range: 8, coverage: 95%}
