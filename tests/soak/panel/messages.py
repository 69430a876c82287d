"""The judge of messages: every alarm is delivered once a path returns, and under one id."""

#: The longest wait between two tries of an alarm, and the longest turn.
LONGEST = 30.0 + 4 * 4.5


class MessageJudge:
    """An alarm is an area, with the number of the last disarm before it."""

    def __init__(self, judge):
        self._judge = judge
        #: For each alarm, the sound agents that owe its message, and since when.
        self._owed = {}

    def saw(self, agent, panel):
        for area, machine in panel.alarm.machines.items():
            if machine.state.phase == "triggered":
                owing = self._owed.setdefault((area, machine.state.since), {})
                owing.setdefault(agent, self._judge.now)

    def forget(self, agent, unwritten_since):
        """Excused: a message is lost with the power if the disk had yet to write it."""
        for owing in self._owed.values():
            if owing.get(agent, -1) >= unwritten_since:
                owing.pop(agent, None)

    def verdict(self):
        said = (arrival.message for arrival in self._judge.world.arrived)
        ids = {one.id for one in said if one.event == "alarm" and " again" not in one.opening}
        if len(ids) > len(self._owed):
            self._judge.fail("messages", f"{len(self._owed)} alarms have {len(ids)} ids")
        if len(ids) < (owed := sum(map(bool, self._owed.values()))):
            return "messages", f"only {len(ids)} of {owed} alarms have been delivered"
        return None
