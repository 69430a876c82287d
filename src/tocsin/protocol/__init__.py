"""What one agent does with a reading, a message or a tick. No sockets, and no clock of its own."""

from tocsin.protocol.rules.decider import Change
from tocsin.protocol.rules.monitor import Trouble, Watch
from tocsin.protocol.rules.planned import PlannedRule
from tocsin.protocol.rules.rule import MalformedError, Outcome, Rule, Value
from tocsin.protocol.rules.selfrouting import SelfRule
from tocsin.protocol.rules.voter import Sensing, Voter
from tocsin.timing import Timing

__all__ = [
    "Change",
    "MalformedError",
    "Outcome",
    "PlannedRule",
    "Rule",
    "SelfRule",
    "Sensing",
    "Timing",
    "Trouble",
    "Value",
    "Voter",
    "Watch",
]
