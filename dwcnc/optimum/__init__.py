"""Theorem 1 as a linear program: the largest stable load, the least cost, and the policy that attains it.

Start at `column_generation`, the one method. Each kind of network gives it a master problem and a pricing
step: `steady`, `markov` and `changing`, with the constraints of `air` where senders share a channel.
`bracket` picks among them, and `bound` reports what they find. `deadlines` is the bound with time.
"""
