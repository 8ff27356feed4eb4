"""The bound with time: the most that can be on time, and the least that meeting every `on_time` can cost.

Commodities are indexed by their age, as in Singh and Kumar, "Throughput optimal decentralized scheduling of
multihop networks with end-to-end deadline constraints" (2019). Start at `bound`, which takes the tighter of
two relaxations: `mean_rates`, a linear program over `states` and `batches`; and `on_time`, which solves
the `draws` of bursts and outages in `hindsight`. Both read the `steps` that data can take, and the `cliques`
of a shared air. `obstacles` puts what they find into words.
"""
