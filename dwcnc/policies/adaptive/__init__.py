"""The policy `adaptive`: backpressure on what a unit will still cost, in slots of delay.

Amounts are source units, and V says how many slots of one unit's delay a unit of cost is worth. Nodes learn
each queue's `values` from their `options`. A queue's *height* is its value plus the wait behind its excess
backlog. `offers` gives each queue's data to the resources that lead lowest, `sharing` runs them in batches,
and `deadlines` hurries. The `alarm` lowers V while too much is late. `frames` and `begun` are for frames.
`planning` works out their constants, and `memory` names what a node holds.
"""
