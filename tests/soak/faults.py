"""The faults that episodes are made of."""

from soak.world import Weather


def storm(world, until):
    """Bad weather, reboots and freezes, any number of each, from now and all over by `until`."""
    rng, names, begin = world.rng, list(world.hosts), world.now
    for _ in range(rng.randint(1, 4)):
        weather = Weather(
            loss=rng.choice([0, 0.1, 0.3, 0.7]),
            delay=rng.choice([0.02, 0.3, 1.5]),
            duplicates=rng.choice([0, 0.2]),
            stragglers=rng.choice([0, 0.1, 0.4]),
            longest=rng.choice([3, 10]),
            split=frozenset(rng.sample(names, rng.choice([0, 0, 1, len(names) // 2]))),
        )
        world.at(rng.uniform(begin, until - 2), setattr, world, "weather", weather)
    world.at(until - 1, setattr, world, "weather", Weather())
    for _ in range(rng.randint(0, 4)):
        name, start = rng.choice(names), rng.uniform(begin + 1, until)
        stop, resume = rng.choice([(world.kill, world.boot), (world.freeze, world.thaw)])
        world.at(start, stop, name)
        world.at(min(start + rng.choice([0, 0.2, 2, 6]), until), resume, name)


def liar(rng):
    """A way to rewrite payloads. Each neighbour gets its own call, so most are two-faced."""
    return rng.choice(
        [
            lambda payload: payload.translate(bytes([1, 0, 1]) + bytes(range(3, 256))),
            lambda payload: bytes(byte ^ (at % 2) for at, byte in enumerate(payload)),
            lambda payload: bytes(rng.randrange(3) for _ in payload),
            lambda payload: bytes(at % 2 * rng.randint(2, 3) for at in range(len(payload))),
            lambda payload: bytes(rng.choice([1, 1, 3]) for _ in payload),
            lambda payload: bytes(len(payload)),
            lambda payload: rng.choice([payload, rng.randbytes(rng.randrange(8))]),
        ]
    )
