"""How events get their clusters, and the graph that the stored sequences run through."""
