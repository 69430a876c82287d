"""The plan file, whose routes and compact form docs/plan-file.md describes.

Its `site` needs only `agents`, `links` and `inputs`. It differs from a site file in these keys:

- An input's `gamma` is the one that holds for it. It is the input's own if `own_gamma` is true,
  or if it differs from the site's, which is by default the largest. A zone has its `area`.
- `radio` has the `range` and `line_of_sight` that made some of the `links`.
- `floor` is the open floor, with walls and obstacles cut out.
- `zoning` has the named `rooms`, and the `decisions` as they were written over whole rooms.
- `coverage` has the `blind` and the `thin` floor, and in `rooms` the square metres of both.
- A `panel`'s inputs and decisions are implied.
"""
