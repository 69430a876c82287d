"""The faults of one episode. But for a lost card, none of them makes an agent faulty."""

from soak.world import Weather


class Storm:
    """Faults that begin now or just after the `moment` at which something is to happen."""

    def __init__(self, run, count):
        self._run, self._world, self._rng = run, run.world, run.rng
        rng, now = run.rng, run.world.now
        self.moment = now + (rng.choice([0.05, 0.05, 0.05, 0.05, 5]) if count else 0)
        self.ends, self.kinds = self.moment, rng.choices(_KINDS, k=count)
        if run.forgetful and count and rng.random() < 0.3:
            self.kinds[0] = "lost card"
        #: Whether it ends with each link knowing that it is whole again.
        self.noticed = rng.random() < 0.85 and "rough weather" not in self.kinds
        for kind in self.kinds:
            kind = "restart" if kind == "lost card" and not run.may_lose_card else kind
            run.count("fault", kind)
            start = rng.choice([now, *(self.moment + rng.uniform(0, most) for most in (0.12, 1))])
            end = max(start, self.moment) + rng.choice([0.05, 0.3, 1, 1, 2, 4])
            self.ends = max(self.ends, end)
            getattr(self, "_" + kind.replace(" ", "_"))(rng.choice(run.agents), start, end)

    def _cut(self, links, start, end):
        self._world.at(start, self._world.cut, links)
        self._world.at(end, self._world.mend, links, self.noticed)

    def _agent_cut_off(self, name, start, end):
        self._cut(self._world.links_of(name), start, end)

    def _network_down(self, _, start, end):
        self._cut(self._world.links_of(*self._world.hosts), start, end)

    def _links_cut(self, _, start, end):
        links = self._world.links_of(*self._world.hosts)
        self._cut(self._rng.sample(links, self._rng.randint(1, len(links) // 2)), start, end)

    def _rough_weather(self, _, start, end):
        world, choice = self._world, self._rng.choice
        weather = Weather(choice([0, 0.2, 0.6]), choice([0.02, 0.4]), 0.1, choice([0, 0.2]), 8)

        def turn(by):
            world.weather, world.rough, world.calm_since = weather, world.rough + by, world.now

        world.at(start, turn, 1)
        world.at(end, turn, -1)

    def _restart(self, name, start, end):
        self._world.at(start, self._world.kill, name)
        self._world.at(end, self._world.boot, name)

    def _power_cut(self, _, start, end):
        for name in self._run.agents:
            self._restart(name, start, self._rng.uniform(start, end))

    def _freeze(self, name, start, end):
        self._world.at(start, self._world.freeze, name)
        self._world.at(end, self._world.thaw, name)

    def _stalled_disk(self, name, start, end):
        self._world.at(start, setattr, self._world.hosts[name].card, "stalled_until", end)
        self._may_restart(name, end)

    def _full_disk(self, name, start, end):
        self._spoil(name, "full", start, end)
        self._may_restart(name, end)

    def _torn_write(self, name, start, end):
        self._spoil(name, "failing", start, end)
        self.ends += 0.1

    def _lost_card(self, _, start, __):
        name, old = self._rng.choice(self._run.may_lose_card), self._run.old_cards
        self._world.at(start, self._world.swap_card, name, old.get(name, {}))
        old[name] = self._rng.choice([{}, dict(self._world.hosts[name].card.files)])

    def _spoil(self, name, fault, start, end):
        card = self._world.hosts[name].card
        self._world.at(start, setattr, card, fault, True)
        self._world.at(end, setattr, card, fault, False)

    def _may_restart(self, name, end):
        if self._rng.random() < 0.5:
            self._restart(name, end - 0.01, end)


_KINDS = [
    *["agent cut off"] * 5,
    *["network down", "links cut", "restart"] * 2,
    *["rough weather", "power cut", "freeze", "stalled disk", "full disk", "torn write"],
    "lost card",
]
