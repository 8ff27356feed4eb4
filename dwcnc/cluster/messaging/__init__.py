"""What the processes of a cluster say to each other, and the sockets that carry it."""
