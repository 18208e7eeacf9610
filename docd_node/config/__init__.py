"""What a daemon is configured with, shared by the daemon and all that start or call one."""
