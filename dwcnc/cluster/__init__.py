"""What the three programs share: how their processes talk, and how they are run and deployed."""
