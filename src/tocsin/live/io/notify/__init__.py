"""The delivery of messages: by ntfy, by a webhook, by Apprise, and to a watcher."""
