"""Sensory shelf life: the binary mixed model of Montesinos López (2016, chapter 4)."""

from relbayes.models.shelf_life.model import ShelfLifeModel

__all__ = ["ShelfLifeModel"]
