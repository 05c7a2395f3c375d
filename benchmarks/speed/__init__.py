"""Speed beside the peers, on the same data, with the answers checked to agree."""
