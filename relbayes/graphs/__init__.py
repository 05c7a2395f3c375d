"""From a model's PyTensor graphs to functions of arrays, each built once."""
