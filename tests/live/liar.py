"""An agent with the right keys that tells its neighbours the opposite: `liar.py FOLDER`."""

import sys

import tocsin
from tocsin.protocol import Voter

if __name__ == "__main__":
    honest = Voter.payload
    Voter.payload = lambda *args: honest(*args).translate(bytes([1, 0, 1]).ljust(256))
    with tocsin.Node(sys.argv[1]):
        sys.stdin.read()
