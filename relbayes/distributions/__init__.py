"""Life distributions as pure PyTensor functions."""
