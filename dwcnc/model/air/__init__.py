"""One channel for all senders: who gets to send (`access`), and who then decodes (`medium`)."""
