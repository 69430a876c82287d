# Six robots patrol a warehouse around its shelving. Three cameras watch the loading dock, and the
# robots carry the news to each other; the cage is seen only by the robots that are near it.
name: Warehouse patrol
gamma: 1
floor:
  outline: [[0, 0], [24, 0], [24, 12], [0, 12]]
  obstacles: [[[8, 5], [16, 5], [16, 7], [8, 7]]]
agents:
  dock-1: {at: [0, 2], range: 10}
  dock-2: {at: [0, 6], range: 10}
  dock-3: {at: [0, 10], range: 10}
  robot-1: {at: [6, 2], path: [[18, 2], [18, 10], [6, 10]], speed: 0.5}
  robot-2: {at: [13, 2], path: [[18, 2], [18, 10], [6, 10], [6, 2]], speed: 0.5}
  robot-3: {at: [18, 3], path: [[18, 10], [6, 10], [6, 2], [18, 2]], speed: 0.5}
  robot-4: {at: [18, 10], path: [[6, 10], [6, 2], [18, 2]], speed: 0.5}
  robot-5: {at: [11, 10], path: [[6, 10], [6, 2], [18, 2], [18, 10]], speed: 0.5}
  robot-6: {at: [6, 9], path: [[6, 2], [18, 2], [18, 10], [6, 10]], speed: 0.5}
links: {range: 14.5}
zones:
  dock: [[0, 4], [3, 4], [3, 8], [0, 8]]
  cage: [[22, 5], [24, 5], [24, 7], [22, 7]]
