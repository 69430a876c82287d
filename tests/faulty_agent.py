"""`tocsin-agent`, with faults that are asked for on standard input, each a line of JSON.

With `--killable` first, any of its threads can be killed. It ends when standard input does.
"""

import gc
import json
import os
import sys
import threading
import time

from tocsin.live import node, process
from tocsin.live.wire import udp

_victims = set()


class Killed(BaseException):
    pass


def list_threads():
    ours = threading.main_thread(), threading.current_thread()
    return [thread.name for thread in threading.enumerate() if thread not in ours]


def kill(name):
    """The thread dies as soon as it runs again."""
    time.sleep(0.1)  # Waitress survives what is raised while it finishes a request
    _victims.add(name)


def slow_disk(events):
    """Each fsync takes 3 s, and writes its start and its end to the file `events`."""

    def note(event):
        with open(events, "a") as file:
            print(event, file=file)

    def fsync(descriptor, real=os.fsync):
        note("fsync stalls")
        time.sleep(3)
        real(descriptor)
        note("fsync returns")

    os.fsync = fsync


def hold_lock():
    running()._lock.acquire()


def hang_timer():
    timer = running()._timer
    timer.wait = lambda _: timer.release() or threading.Event().wait()


def cut(unplugged):
    """Drop every frame to and from its neighbours, or pass them again. HTTP goes on."""
    agent = running()
    if unplugged:
        tell = agent._tell
        agent._tell = lambda event: None if isinstance(event, node.Received) else tell(event)
        agent._transport.send = lambda *_: None
    else:
        del agent._tell, agent._transport.send


def lie(manner):
    """As the drill's liars do."""
    from tocsin.live.io.notify import sender
    from tocsin.simulation.drill.liars import corrupt

    agent, deliver = running(), sender.deliver
    with agent._lock:
        corrupt(agent._core, agent.folder.name, manner, node._now())
    sender.deliver = lambda own, channel, one: channel == "heartbeat" and deliver(own, channel, one)


def lie_to_phones(manner):
    """It shows a quiet, disarmed house, and answers an issuer at once with what is of no use."""
    from tocsin.protocol.signed.ledger import Endorsement
    from tocsin.protocol.signed.requests import Offer, Receipt, SignRequest

    agent = running()
    view = agent.keypad_view()
    quiet = {"state": "disarmed", "seconds": 999, "open": ["<b>cellar</b>"], "order": None}
    lie = view | {"areas": [area | quiet for area in view["areas"]], "fire": ["cellar"]}
    agent.keypad_view = lambda: {"areas": [None, 1], "fire": 3} if manner == "garbled" else lie

    def call(request, *_):
        if hasattr(request, "certificate"):
            return Receipt(request.certificate.order.number)
        if isinstance(request, SignRequest) and manner != "objects":
            return Endorsement(bytes(64), request.draft.text)
        who = "a stranger" if manner == "garbled" else request.who if manner == "forges" else None
        return Offer("nonce", 2**52, 2**52, who, bypass=["x" * 9000])

    agent.gate._call = call


def running():
    """Listing every object would hold on to tuples that other threads are still building."""
    return next(one for one in gc.get_referrers(node.Node) if type(one) is node.Node)


def _strike(frame, event, _):
    entering_guard = event == "call" and frame.f_code.co_name == "guarded"
    if _victims and threading.current_thread().name in _victims and not entering_guard:
        raise Killed


def _obey():
    for line in open(0, "rb", buffering=0, closefd=False):  # noqa: SIM115
        fault, *arguments = json.loads(line)
        os.write(1, f"{fault}: {json.dumps(globals()[fault](*arguments))}\n".encode())
    os._exit(1)


def inject(net, name, fault, *arguments):
    """For a test: have an agent call one of the functions above, and give its result."""
    from live_site import eventually

    since = len(net.log(name))
    net.type(name, json.dumps([fault, *arguments]) + "\n")
    eventually(lambda: f"{fault}: " in net.log(name)[since:], True)
    return json.JSONDecoder().raw_decode(net.log(name)[since:].partition(f"{fault}: ")[2])[0]


def main():
    node._LATE, udp._LATER, process._SECONDS_TO_STOP = 0.5, 0.2, 1
    threading.Thread(target=_obey, daemon=True).start()
    if sys.argv[1] == "--killable":
        del sys.argv[1]
        threading.setprofile(_strike)
    process.main()


if __name__ == "__main__":
    main()
