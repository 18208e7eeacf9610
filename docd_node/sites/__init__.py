"""A site that runs mdl2 on arrays, and speaks the second protocol. See docs/site-protocol.md.

Every id that the site knows has a *slot*. A *ghost* is another site's vertex next to an own one.
Each step's values are a function of the subgraph and of what peers last told, so any order of
delivery ends in the same result.
"""
