"""The routes as a node of a cluster answers them: for every node's streams, recordings and tokens."""
