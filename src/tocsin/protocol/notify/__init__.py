"""Messages to a phone and calls to a watcher: what is sent, by whom, and until when."""
