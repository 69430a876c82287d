"""What a node keeps on its disk, and the one thread that writes it."""
