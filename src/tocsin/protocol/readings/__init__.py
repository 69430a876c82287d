"""Method `signed` on the wire: observers sign their readings, and everyone passes on the newest."""
