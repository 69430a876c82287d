"""The command as a process: signals, pipes and limits on memory."""
