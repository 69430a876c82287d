"""How a frame of version 2 begins, and how large it is. This needs no cipher."""

MAGIC = b"T\x02"
#: The bytes that a frame adds to its payload, and those of a fingerprint that it carries.
OVERHEAD, PLAN_BYTES = 64, 6


def payload_bytes(values: int) -> int:
    return -(-values // 4)
