"""Life predicted from readings of wear: Wiener paths and inverse Gaussian processes."""
