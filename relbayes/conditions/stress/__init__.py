"""Laws of stress, which carry lives from a test to the conditions of use."""
