"""The live page of a run. Its server is a process of its own, which only talks to the command socket."""
