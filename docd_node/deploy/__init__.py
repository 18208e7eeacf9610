"""Files that run a graph's daemons elsewhere: under Compose, on Kubernetes, on separate hosts."""
