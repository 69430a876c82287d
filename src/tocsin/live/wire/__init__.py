"""The transports that carry frames: Zenoh between agents, and UDP to devices."""
