"""Episodes of commands and break-ins. Each is given a run in the calm, and leaves it before one."""

from soak.panel.sirens import GRACE, SLACK
from soak.panel.sites import ENTRY, EXIT, HEARTBEAT, HOLD, SIREN, SUPERVISED, TIMEOUT
from tocsin.protocol.panel_config import MAIN
from tocsin.protocol.signed.orders import HANDED_OVER


def arming(run):
    """Arm, or change the mode. Someone may leave in the exit delay, or break in just after it."""
    rng = run.rng
    run.storm()
    run.finish(run.command(rng.choice(["arm_away", "arm_away", "arm_home"])))
    if rng.random() < 0.25:
        run.wait(rng.choice([0, EXIT + 0.1]))
        run.pulse(rng.choice(["door", "window"]))


def leaving(run):
    """The door is used in the exit delay, and closed before its end."""
    run.storm(0)
    run.command("arm_away", "command line")
    run.everywhere("command", lambda n: run.judge.status[n].state == "arming", "it is arming", 3)
    run.pulse("door")
    run.wait(EXIT + 0.1)
    _expect(run, "armed", "false alarm")


def disarming(run):
    """Disarm. The owner may then walk in, or arm again, before everyone has heard."""
    rng = run.rng
    run.storm()
    attempt = run.finish(run.command("disarm"))
    if attempt.ok and rng.random() < 0.4:
        run.pulse(rng.choice(["door", "window"]))
    elif rng.random() < 0.2:
        run.finish(run.command("arm_away"), False)


def break_in(run):
    rng, judge = run.rng, run.judge
    run.storm()
    zone = rng.choice(["door", "door", "window", "window", *["motion"] * ("motion" in run.inputs)])
    if zone == "door":
        judge.sirens.quiet_until = run.world.now + ENTRY - 0.01
    if zone == "window" and rng.random() < 0.5:
        judge.trip(zone, lasting=True)
        run.sense(zone, True)
        run.mend()
        run.everywhere("siren", lambda name: _knows(run, name, zone), "it is open", 3 * HEARTBEAT)
        run.wait(0.05)
        run.sense(zone, False)
        return
    run.pulse(zone)
    if rng.random() < 0.2:
        run.wait(rng.uniform(0, ENTRY))
        run.finish(run.command(*rng.choice([("disarm", "one agent"), ("arm_home", None)])), False)


def follower(run):
    """Someone comes in by the door and walks through the hall, which waits for the entry delay."""
    run.storm(0)
    run.judge.sirens.quiet_until = run.world.now + ENTRY - 0.01
    run.pulse("door")
    run.sense("motion", True)
    run.sense("motion", False)


def missed_disarm(run):
    """An agent is cut off from a disarm. The owner opens the window before it is back, or the
    site is armed again."""
    world, judge, rng = run.world, run.judge, run.rng
    name = rng.choice([n for n in run.inputs["window"].seen_by if n in judge.sound])
    run.disturb()
    for liar in world.liars.values():
        liar.behave("obligingly")
    world.cut(links := world.links_of(name))
    elsewhere = {"way": "command line", "shuns": name}
    run.finish(run.command("disarm", **elsewhere))
    if rng.random() < 0.5:
        run.wait(0.2)
        run.finish(run.command("arm_away", force=True, **elsewhere))
    else:
        run.wait(TIMEOUT + SLACK)
        run.pulse("window")
    world.mend(links)
    run.wait(SLACK)


def tied_commands(run):
    """A disarm is posted to one keeper, and an arming to all. Liars then complete the disarm."""
    for liar in run.world.liars.values():
        liar.behave()
    run.finish(run.command("disarm", "one agent"), False)
    run.finish(run.command(run.rng.choice(["arm_away", "arm_home"]), "posts"), False)
    for liar in run.world.liars.values():
        liar.act("complete")
    run.wait(0.1)


def second_alarm(run):
    """The zone opens again, once the siren has stopped: it sounds three more times, and no more."""
    judge, zone = run.judge, run.rng.choice(["door", "window"])
    run.storm(0)
    run.pulse(zone)
    repeats = run.rng.choice([1, 1, 1, 4])
    for repeat in range(1, repeats + 1):
        run.calm()
        run.everywhere("siren", lambda n: n not in judge.sirens.on_since, "it stops", SIREN + GRACE)
        run.storm(0)
        began = run.world.now
        run.pulse(zone, again=repeat <= 3)
    if repeats > 3:
        run.wait(SLACK)
        if any(judge.sirens.has_sounded(name, began) for name in judge.sound):
            judge.fail("false alarm", f"{zone} sounds the siren for a fifth time")


def forced_arming(run):
    """An open window refuses the arming, but for `force`. It is watched again once it closes."""
    run.storm(0)
    run.sense("window", True)
    run.wait(0.1)
    attempt = run.command("arm_away", "command line")
    attempt.void = "a window was open"
    run.refused(attempt)
    if run.state() != "disarmed" and run.world.liars:
        run.judge.count("excused", "a liar completes an arming that had failed half way")
        run.sense("window", False)
        return
    run.finish(run.command("arm_away", force=True))
    run.wait(EXIT + 0.2)
    run.everywhere(
        "false alarm", lambda n: run.judge.status[n].state == "armed_away", "it is armed"
    )
    run.sense("window", False)


def failed_command(run):
    """A command fails half way. Its opposite is then ok, and liars complete what they can."""
    rng = run.rng
    first, second = ("arm_away", "disarm") if run.state() == "disarmed" else ("disarm", "arm_away")
    run.storm(rng.choice([0, 0, 1]))
    if rng.random() < 0.7:
        run.finish(run.command(first, "command line", mishap="killed"), False)
    else:
        run.finish(run.command(first, "one agent"), False)
    run.wait(0.01)
    quirks = {"way": "command line", "clock_error": -1e6} if rng.random() < 0.3 else {}
    run.finish(run.command(second, **quirks), False)
    for liar in run.world.liars.values():
        liar.act("complete")
    run.wait(0.1)


def retry(run):
    """A command that was ok is given again with its id, after its opposite.

    Excused: a voted panel hands over its state, and forgets the ids of its commands.
    """
    orders = run.judge.orders
    signed = [one for order, one in orders.causes.items() if order.number != HANDED_OVER]
    done = [one for one in orders.attempts if one.ok and one.command.id and one in signed]
    run.storm(run.rng.choice([0, 1]))
    if done:
        run.finish(run.command(None, retry=run.rng.choice(done[-3:])), False)


def bad_issuer(run):
    """It sleeps until its nonces are too old, or asks for a number that would leave no others."""
    mishap = run.rng.choice(["suspended", "greedy", "greedy"])
    run.storm(0)
    command = "arm_away" if run.state() == "disarmed" else "disarm"
    attempt = run.command(command, "command line", mishap=mishap)
    attempt.void = f"its issuer was {mishap}"
    run.refused(attempt)


def panic(run):
    """An `always` zone sounds in any state. A disarm silences it while it stays true."""
    run.storm()
    if not run.judge.fair or run.rng.random() < 0.5:
        run.pulse("panic")
        return
    run.judge.trip("panic")
    run.sense("panic", True)
    run.wait(0.2)
    run.finish(run.command("disarm"))
    run.wait(0.2)
    _expect(run, "disarmed", "false alarm")
    run.sense("panic", False)


def other_area(run):
    """The yard is armed, broken into and disarmed, whatever the main area does."""
    state = run.state("yard")
    run.storm()
    if state == "armed":
        run.pulse("shed", "yard")
    else:
        run.finish(run.command("arm_away" if state == "disarmed" else "disarm", area="yard"))


def key_switch(run):
    """A turn counts. One that the other keepers only come back to does not."""
    world, judge = run.world, run.judge
    if run.key and run.state() == "armed" and not judge.faulty and run.rng.random() < 0.5:
        run.disturb()
        world.cut(links := world.links_of(*world.hosts))
        run.wait(TIMEOUT + 0.1)
        run.turn_key().void = "only one keeper saw the key turn"
        world.mend(links)
        run.wait(SLACK)
        return
    state = run.state()
    run.storm()
    run.turn_key()
    if judge.fair and (not run.key or state in ("armed", "disarmed")):
        words = ["arming", "armed_away"] if run.key else ["disarmed"]
        # Excused: just then, a liar may complete a change of mode that had failed half way.
        failed = {one.command.mode for one in judge.orders.attempts if not one.ok}
        words += ["armed_home"] * bool(world.liars and "home" in failed)
        run.everywhere("command", lambda n: judge.status[n].state in words, "the key has counted")
    run.wait(0.1)
    if not judge.fair:  # a turn has no answer to wait for, and may count after a short fault
        run.mend()
        run.wait(SLACK)


def supervision(run):
    """The door's agent is cut off for long, and all must sound. Or another is, and only it may."""
    judge, world, (observer,) = run.judge, run.world, run.inputs["door"].seen_by
    name = run.rng.choice([name for name in judge.sound if name in judge.keepers])
    run.disturb()
    for liar in world.liars.values():
        liar.behave()
    blind = {other for other in judge.sound if name in (observer, other) and other != observer}
    own = {zone for zone, event in run.inputs.items() if event.seen_by == (name,) and event.need}
    # The others lose the zones that only that agent sees, and their claims are believed.
    judge.supervising |= set(judge.sound) if own - {"key", "panic", "smoke", "heat"} else {name}
    world.cut(links := world.links_of(name))
    run.wait(TIMEOUT + SUPERVISED + max(ENTRY, GRACE) + SLACK)
    for other in blind.intersection(judge.keepers):
        if not judge.sirens.has_sounded(other, world.now - SUPERVISED):
            judge.fail("siren", f"{other} is silent, though the door has long been unknown")
    world.mend(links)
    run.wait(HOLD)
    for liar in world.liars.values():
        liar.act("claim", "door")
    run.calm()
    if len(blind.intersection(judge.keepers)) > run.gamma:
        claimed, wait = "γ + 1 claim the door", GRACE + SLACK
        run.everywhere("siren", lambda n: "door" in judge.status[n].causes, claimed, wait)
    for area in judge.areas[name]:
        run.finish(run.command("disarm", "command line", area))
    run.calm()
    judge.supervising.clear()


def _knows(run, name, zone):
    """Excused: an agent that has lost its order with the power may never have seen it closed.
    And a liar may end the alarm by completing a disarm that had failed half way."""
    status = run.judge.areas[name][MAIN]
    _, since = run.judge.orders.held.get((name, MAIN), (None, 0))
    return zone in status.causes or all(since > trip.number for trip in run.judge.trips)


def _expect(run, state, check):
    if run.state() != state:
        run.judge.fail(check, f"the site is {run.state()}, and not {state}")
