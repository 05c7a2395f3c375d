"""Scripts behind the measured figures in docs/. Run each as `python -m benchmarks.NAME`."""
