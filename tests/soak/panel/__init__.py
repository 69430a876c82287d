"""The signed panel's soak: real cores, held to the guarantees of docs/guarantees.md.

A *run* is one site, booted once, that lives through twenty episodes. An *episode* has faults, lies
and something that happens to the panel, and then a calm that ends in a verdict. Each begins where
the last one ended, so that what a liar kept back, or a disk forgot, can tell later.

Each comment that begins with "Excused" marks a case that the judge lets pass.
"""
