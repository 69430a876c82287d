"""What the commands show and ask: tables, summaries, caveats, progress bars and prompts."""
