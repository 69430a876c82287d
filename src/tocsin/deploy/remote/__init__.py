"""`tocsin deploy`: bring every node to the site file, over the system's ssh."""
