"""Estimators. They take a `Study`, and never see a model class or a part."""
