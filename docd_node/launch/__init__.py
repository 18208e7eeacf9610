"""Starting networks of daemons on this machine."""
