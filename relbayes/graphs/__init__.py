"""From a model's PyTensor graphs to functions of arrays, built once for each structure."""
