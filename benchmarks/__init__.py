"""Benchmarks. Run each from the repository's root, as ``python -m benchmarks.<name>``."""

import os

# Set before NumPy loads: runs are spread over processes, and their CPU times are compared.
os.environ.update(OMP_NUM_THREADS="1", OPENBLAS_NUM_THREADS="1", MKL_NUM_THREADS="1")
