# A site with every kind of key. Files like this one must keep opening.
name: Gallery
gamma: 1
agents:
  porch: {at: [0, 0]}
  Küche 2: {at: [3, 4]}
  007: {at: [6, 0]}
  no: {at: [20, 0.5]}
  attic: {at: [40, 12.25]}
links:
  range: 5
  pairs: [[porch, 007]]
  one_way: [[007, no]]
  matrix:
    - [0, 0, 0, 0, 0]
    - [0, 0, 0, 0, 0]
    - [0, 0, 0, 0, 0]
    - [1, 0, 0, 0, 0]
    - [0, 0, 0, 0, 0]
  file: links.csv
  directed: true
  min_quality: 0.7
inputs:
  hall: [porch, Küche 2, 007]
  back door:
    seen_by: [007]
    gamma: 0
decisions:
  alarm: hall and not "back door"
