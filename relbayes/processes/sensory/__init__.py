"""Sensory shelf life: the binary mixed model of Montesinos López (2016, chapter 4)."""
