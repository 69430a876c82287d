"""Episodes of fire, of a single failure, of a flood of lies, and of an upgrade."""

import itertools

from soak.panel.network import signed_panel
from soak.panel.sirens import GRACE, SLACK
from soak.panel.sites import HEARTBEAT, HUSH, SIREN, TIMEOUT
from tocsin.protocol.events import Fault
from tocsin.protocol.signed.signing import SigningKey


def fire(run):
    """It outlasts `siren_time`, a silent detector, restarts, and a disarm that was not shown it."""
    rng, judge = run.rng, run.judge
    run.storm()
    if not judge.fair and rng.random() < 0.4:
        run.finish(run.command("disarm"), False)
        run.wait(0.01)
    _light(run, "smoke")
    run.wait(SIREN + 0.2)
    if rng.random() < 0.5:
        run.mend()
        run.finish(run.command("disarm"), judge.fair)
        if judge.fair:
            run.everywhere(
                "fire", lambda n: judge.status[n].hushed, "it is hushed", 1, _served(run)
            )
        if rng.random() < 0.5:
            run.wait(0.01)
            _light(run, "heat")
        run.wait(rng.choice([SLACK, HUSH + 2 * SLACK]))
    _put_out(run)


def fire_alone(run):
    """Every other agent is dead. Or the detector's agent dies, and then the others restart."""
    world, judge = run.world, run.judge
    name = run.rng.choice([n for n in run.inputs["smoke"].seen_by if n in judge.sound])
    others = [other for other in run.agents if other != name]
    run.disturb()
    if run.rng.random() < 0.5:
        for other in (dead := others):
            world.kill(other)
        _light(run, "smoke")
        judge.fire.expect(name, 0 if run.inputs["smoke"].need else 2 * TIMEOUT)
        run.wait(SIREN + 1 if run.inputs["smoke"].need else 2 * TIMEOUT + 1)
        run.everywhere("fire", judge.sirens.on_since.get, "it sounds", 0, [name])
    else:
        _light(run, "smoke")
        run.wait(0.2)
        world.kill(*(dead := [name]))
        world.boot(run.rng.choice(others))
        run.wait(TIMEOUT + SLACK)
    for other in dead:
        world.boot(other)
    _put_out(run)


def _light(run, zone):
    judge, event = run.judge, run.inputs[zone]
    judge.fire.open(zone)
    for name in _served(run, zone) if judge.fair else event.seen_by if event.need else ():
        if run.world.hosts[name].awake:
            judge.fire.expect(name, 0)
    run.sense(zone, True)


def _put_out(run):
    run.outlast_storm()
    run.judge.fire.close()
    for zone in "smoke", "heat":
        run.sense(zone, False)


def _served(run, zone="smoke"):
    configs = {name: run.world.hosts[name].folder.config for name in run.judge.sound}
    return [name for name, config in configs.items() if zone not in config.signed_panel.unserved]


def single_failure(run):
    """Each is named as trouble at every other sound agent."""
    world, judge, rng = run.world, run.judge, run.rng
    kinds = ["dead", "disk", "output", *["claim", "disarm"] * 2 * bool(world.liars)]
    kind = rng.choice(kinds if run.state() == "armed" else kinds[:3])
    is_chain = run.deployment.shape == "chain"
    name = rng.choice([name for name in judge.sound if name != "b" or not is_chain])
    others = [other for other in judge.sound if other != name]
    for liar in world.liars.values():
        liar.behave()
        liar.act("report")

    def named(words, seconds, agents=others):
        run.everywhere("trouble", lambda n: judge.names_trouble(n, words), words, seconds, agents)

    run.count("checked", f"trouble: {kind}")
    if kind == "dead":
        run.disturb()
        world.kill(name)
        named(f"{name} is silent", TIMEOUT + HEARTBEAT + SLACK)
        world.boot(name)
    elif kind == "disk":
        run.disturb()
        world.hosts[name].card.full = True
        run.finish(run.command("disarm", "command line"), False)
        named(f"{name} cannot write", SLACK)
        world.hosts[name].card.full = False
    elif kind == "output":
        world.tell(name, Fault("output", "siren", True))
        named(f"output of {name}", SLACK)
        world.tell(name, Fault("output", "siren", False))
    elif kind == "claim":
        run.finish(run.command("disarm", "command line"))
        run.finish(run.command("arm_home", "command line"))
        next(iter(world.liars.values())).act("claim", "door")
        named("claims an alarm in door", TIMEOUT + HEARTBEAT + SLACK, judge.sound)
    else:
        attempt = run.command("disarm", "command line", mishap="abandoned")
        run.finish(attempt, False)

        def is_told(agent):  # unless a liar has completed a disarm, as it may
            ended = judge.orders.held[agent, ""][0].mode is None
            return ended or judge.names_trouble(agent, "signed a disarm")

        if attempt.signers:
            seconds = 10 + 2 * HEARTBEAT + SLACK
            run.everywhere("trouble", is_told, "signed a disarm", seconds, judge.sound)


def flood(run):
    """For half a second, a liar sends as many new claims as it can."""
    world, judge = run.world, run.judge
    liar = next(iter(world.liars.values()))
    liar.behave()
    ledgers = {name: signed_panel(world.hosts[name].core).ledger for name in judge.sound}
    frames, stores = world.frames.copy(), world.stores.copy()
    versions = {name: ledger.version for name, ledger in ledgers.items()}
    for count in range(1, 151):
        world.at(world.now + count / 300, liar.act, "flood", 2**52 + int(1e3 * world.now) + count)
    run.wait(0.6)
    for (name, other), sent in (world.frames - frames).items():
        if name in judge.sound and sent > 55:
            judge.fail("bounds", f"{name} sends {other} {sent} frames in a flood")
    for name, ledger in ledgers.items():
        taken = (ledger.version - versions[name]) / len(world.liars)
        zones, signers = len(judge.site.panel_zones), len(run.agents)
        if (writes := world.stores[name] - stores[name]) > 12 or taken > 135:
            judge.fail("bounds", f"{name} takes {taken} records and makes {writes} writes")
        if len(held := ledger.to_store()) > len(ledger.books) * (2 + zones * signers):
            judge.fail("bounds", f"{name} stores {len(held)} records")


def outage(run):
    """A break-in while only the liars can reach the server, and then perhaps a power cut."""
    world = run.world
    run.storm(0)
    world.offline = set(run.agents)
    run.pulse("window")
    run.wait(3 * TIMEOUT)
    if run.rng.random() < 0.5:
        run.disturb()
        for name in run.agents:
            world.boot(name)


def upgrade(run):
    """Each agent in turn is given its next folder. The site stays armed and quiet."""
    world, judge, rng = run.world, run.judge, run.rng
    site, folders = run.stages.pop(0)
    run.count("upgrade", run.deployment.change if run.stages else "settling")
    run.disturb()
    for liar in world.liars.values():
        liar.change_manner()
    # Excused: a liar may complete a disarm that failed half way, and may do so now.
    since_ok = itertools.takewhile(lambda one: not one.ok, reversed(judge.orders.attempts))
    judge.stays_armed = not (world.liars and any(not one.command.mode for one in since_ok))
    installs = rng.sample(run.agents, len(run.agents))
    judge.keepers, run.old_cards = sorted({*judge.keepers, *site.panel.kept_by}), {}
    # A new sensor may be closed, open, or not yet wired.
    if fresh := "new" in site.inputs and "new" not in run.inputs:
        world.hosts["b"].levels["new"] = rng.choice([False, True, None, None])
    intruded = rng.choice(installs) if not judge.voted and rng.random() < 0.3 else None
    for name in installs:
        if name == intruded:
            run.pulse("door")
        run.wait(0.1)
        world.install(name, folders[name])
        run.wait(rng.choice([0.1, 0.3, 0.3, TIMEOUT + 0.5]))
    judge.site = site
    if fresh:
        run.wait(TIMEOUT + GRACE + SLACK)
        world.sense("b", {"new": False})
    judge.voted = False
    run.calm()
    judge.stays_armed = False
    if run.stages:
        _await_new_signatures(run)
    else:
        judge.keepers = list(site.panel.kept_by)
        _use_former_keys(run)


def _await_new_signatures(run):
    """Until then, settling would leave an order that no agent with a new card can check."""

    def is_signed_again(name):
        ledger = signed_panel(run.world.hosts[name].core).ledger
        orders = [book.latest for book in ledger.books.values() if book.number > 0]
        return all(ledger.quorums.met_by_keys(order.signatures)[0] for order in orders)

    run.everywhere("upgrade", is_signed_again, "the new keepers have signed", 2 * HEARTBEAT)


def _use_former_keys(run):
    """Liars come by every key that is no keeper's any more."""
    present = run.world.hosts["a"].folder.config.signed_panel.keeper_sets[0].values()
    keys = [SigningKey(one.core.signing_key) for one in run.deployment.folders.values()]
    for liar in run.world.liars.values():
        liar.old_keys = [key for key in keys if key.public not in present]
        liar.act("forge")
    run.wait(0.1)


def leave_the_vote(run):
    """A site on folders of version 2 is armed, and then upgraded."""
    run.wait(1)
    run.finish(run.command("arm_away", "keypad"))
    run.wait(1.5)
    upgrade(run)
