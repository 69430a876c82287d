"""The two frame formats, and the secure channels that seal and open them."""
