"""What a daemon's core does under every method: liveness, sending and the journal. No I/O."""
