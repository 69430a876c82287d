"""A program that sends one message by Apprise. It reads the URL, the text and the kind as JSON."""

import json
import sys

if __name__ == "__main__":
    import apprise

    url, text, kind = json.load(sys.stdin)
    services = apprise.Apprise()
    if not services.add(url):
        sys.exit(2)
    sys.exit(not services.notify(text, notify_type=kind, body_format=apprise.NotifyFormat.TEXT))
