"""Each kind of table: how it reaches the graph, and how it is printed, drawn and checked."""
